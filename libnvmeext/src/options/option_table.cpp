#include "options/option_table.hpp"

#include "base/fail.hpp"
#include "base/units.hpp"
#include "endpoint/resolve.hpp"

namespace nvmeext {
namespace {

constexpr Operations writing = operation::clone | operation::restore | operation::snapshot;
constexpr Operations onto_disks = operation::clone | operation::restore;
constexpr Operations off_disks = operation::clone | operation::snapshot;
constexpr Operations mapping = off_disks | operation::map | operation::verify | operation::read;
constexpr Operations all = mapping | operation::restore;

void add_partition_map(AnyOptions& options, const std::string& text) {
  const std::size_t equals = text.find('=');
  const auto number = to_number(text.substr(0, equals));
  if (equals == std::string::npos || !number || *number == 0 || *number > UINT32_MAX) {
    fail(ErrorKind::usage,
         "a partition's map is given as the partition's number and a file, as in 2=home.map; not '{}'", text);
  }
  options.allocation.maps.push_back({text.substr(equals + 1), static_cast<std::uint32_t>(*number)});
}

void add_map(AnyOptions& options, const std::string& path) { options.allocation.maps.push_back({path}); }
void set_allocation(AnyOptions& options, const std::string& name) {
  options.allocation.method = parse_allocation_method(name);
}
void set_sparse(AnyOptions& options, const std::string& name) {
  if (name != "auto" && name != "always") {
    fail(ErrorKind::usage, "'{}' is no level of sparseness; choose auto or always", name);
  }
  options.sparse_always = name == "always";
}
void set_zeroing(AnyOptions& options, const std::string& name) { options.zeroing = parse_zero_method(name); }

void attach_standby(AnyOptions& options, const std::function<bool()>& callback) {
  options.standby = callback;
}

void attach_cutover(AnyOptions& options, const std::function<bool()>& callback) {
  options.cutover = [callback] {
    if (!callback()) {
      fail(ErrorKind::io, "the cut-over callback failed");
    }
  };
}

}  // namespace

std::span<const OptionSpec> option_table() {
  using O = AnyOptions;
  static const std::vector<OptionSpec> table{
      {"yes", "overwrite", &O::overwrite, writing, "Overwrite the destination without asking", 0x001},
      {"dry-run", "dry_run", &O::dry_run, writing, "Show the plan, and change nothing", 0x002},
      {"parent", "parent", &O::parent, operation::snapshot, "Store only what has changed since this snapshot",
       0, "FILE"},
      {"level", "level", &O::level, operation::snapshot,
       "The zstd compression level, from 1 to 19 (default 3); 0 turns compression off", 0, "N", 0, 19},
      {"threads", "threads", &O::threads, operation::snapshot,
       "The number of compression threads (default: one for each processor, up to 16)", 0, "N", 0, 256},
      {"allocation",
       "allocation",
       set_allocation,
       mapping,
       "How to find the blocks that hold data. With filesystem, free space counts as zeros. The methods are",
       0,
       "METHOD",
       0,
       0,
       {"auto", "lba-status", "extents", "scan", "filesystem"}},
      {"map", "map_file", add_map, mapping,
       "Read only the blocks in this map file, and treat the rest as zeros. It may be a ddrescue mapfile, a bmap file or the JSON of 'nvmeext map'",
       0, "FILE"},
      {"partition-map", "partition_maps", add_partition_map, mapping,
       "Use a map file for partition N only; may be repeated", 0, "N=FILE"},
      {"verify", "verify", &O::verify, onto_disks, "Read the copy back, and compare it with the source",
       0x010},
      {"update", "update", &O::update, onto_disks, "Read both sides, and write only the blocks that differ",
       0x020},
      {"resume", "resume_file", &O::resume_file, onto_disks,
       "Save checkpoints in this file. If it already holds one, continue the copy from there", 0, "STATE"},
      {"destination-is-zero", "destination_is_zero", &O::destination_is_zero, onto_disks,
       "Skip zeroing, because the destination already reads as zeros; a sample is still checked", 0x100},
      {"sparse",
       "sparse",
       set_sparse,
       onto_disks,
       "With always, leave every hole free that the destination can free. The default, auto, may fill holes under 16 KiB with zeros, which is faster. The choices are",
       0,
       "WHEN",
       0,
       0,
       {"auto", "always"}},
      {"zeroing",
       "zeroing",
       set_zeroing,
       onto_disks,
       "The way of zeroing to try first. With written, every hole is filled with zeros. The ways are",
       0,
       "METHOD",
       0,
       0,
       {"deallocate", "write-zeroes", "written"}},
      {"fit", "fit", &O::fit, onto_disks | operation::verify,
       "Adapt the partition table to a destination of another size or sector size. No file system is resized",
       0x400},
      {"allow-block-size-change", "allow_block_size_change", &O::allow_block_size_change, onto_disks,
       "Allow a destination whose block size differs from the source's", 0x040},
      {"drop-metadata", "drop_metadata", &O::drop_metadata, onto_disks,
       "Copy the data without its metadata and protection information", 0x080},
      {"live", "live", &O::live, off_disks | operation::read,
       "Accept a source that is mounted read-write or otherwise changing. The copy may be inconsistent",
       0x004},
      {"consistent", "consistent", &O::consistent, off_disks,
       "Copy a busy source, then freeze its file systems briefly to copy the last changes. The copy shows the source at one instant",
       0x200},
      {"cutover", "cutover", attach_cutover, off_disks,
       "Copy a busy source, run CMD to stop its writers, then copy the last changes", 0, "CMD"},
      {"standby", "standby", attach_standby, off_disks,
       "With --consistent or --cutover, keep the copy up to date, and pause for the final round only after SIGUSR1"},
      {"max-pause", "max_pause_ms", &O::max_pause_ms, off_disks,
       "With --consistent or --cutover, the longest pause to aim for, such as 500ms (default 1s)", 0, "TIME",
       1, 3600000},
      {"salvage", "salvage", &O::salvage, off_disks,
       "Continue past unreadable blocks. They are listed and become zeros, and the exit code is 6", 0x008},
      {"salvage-map", "salvage_map", &O::salvage_map, off_disks,
       "With --salvage, also list the unreadable blocks in this ddrescue mapfile", 0, "FILE"},
      {"rate-limit", "rate_limit_bytes", &O::rate_limit_bytes, all,
       "Read at most this many bytes of the source each second", 0, "SIZE", 1, UINT64_MAX},
      {"queue-depth", "queue_depth", &O::queue_depth, all, "The number of requests in flight (default 16)", 0,
       "N", 1, 1024},
      {"request-size", "request_size_bytes", &O::request_size_bytes, all,
       "The size of each request, a power of two (default 1 MiB; fixed for streams and snapshots)", 0, "SIZE",
       1, 64 * mib}};
  return table;
}

const OptionSpec* find_option(std::string_view key, Operations operations) {
  for (const OptionSpec& spec : option_table()) {
    if (spec.key == key && (spec.operations & operations) != 0) {
      return &spec;
    }
  }
  return nullptr;
}

void set_option(AnyOptions& options, const OptionSpec& spec, const std::string& text,
                const std::string& name) {
  std::uint64_t number = 0;
  if (spec.is_number()) {
    const std::string_view kind = spec.value;
    number = kind == "SIZE"   ? parse_size(text, name)
             : kind == "TIME" ? parse_milliseconds(text, name)
                              : parse_number(text, name);
    if (number < spec.least || number > spec.most) {
      fail(ErrorKind::usage, "{} must be from {} to {}{}, not {}", name, spec.least, spec.most, spec.unit(),
           number);
    }
  }
  std::visit(
      [&]<typename Target>(Target target) {
        if constexpr (std::is_same_v<Target, OptionSpec::Parser>) {
          target(options, text);
        } else if constexpr (std::is_same_v<Target, bool AnyOptions::*>) {
          options.*target = true;
        } else if constexpr (std::is_same_v<Target, std::string AnyOptions::*>) {
          options.*target = text;
        } else if constexpr (!std::is_same_v<Target, OptionSpec::Callback>) {
          options.*target = static_cast<std::remove_reference_t<decltype(options.*target)>>(number);
        }
      },
      spec.target);
}

bool differs_from_default(const AnyOptions& options, const OptionSpec& spec) {
  return std::visit(
      [&]<typename Member>(Member member) {
        if constexpr (std::is_member_object_pointer_v<Member>) {
          return options.*member != AnyOptions().*member;
        } else {
          return false;
        }
      },
      spec.target);
}

std::vector<std::string> endpoint_formats(bool writable) {
  std::vector<std::string> names{"raw"};
  if (!writable) {
    names.emplace_back("snapshot");
  }
  names.insert(names.end(), image_formats.begin(),
               image_formats.begin() + (writable ? creatable_image_formats : image_formats.size()));
  return names;
}

}  // namespace nvmeext
