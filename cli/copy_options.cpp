#include "copy_options.hpp"

#include "base/fail.hpp"
#include "base/units.hpp"
#include "endpoint/resolve.hpp"

namespace nvmeext::cli {
namespace {

std::vector<std::string> formats(std::vector<std::string> own, std::size_t image_count) {
  own.insert(own.end(), image_formats.begin(), image_formats.begin() + image_count);
  return own;
}

MapFile parse_partition_map(const std::string& text) {
  const std::size_t equals = text.find('=');
  const auto number = to_number(text.substr(0, equals));
  if (equals == std::string::npos || !number || *number == 0 || *number > UINT32_MAX) {
    fail(ErrorKind::usage,
         "--partition-map takes a partition's number and a file, as in 2=home.map; not '{}'", text);
  }
  return {text.substr(equals + 1), static_cast<std::uint32_t>(*number)};
}

std::uint64_t positive(std::optional<std::uint64_t> value, const char* option, std::uint64_t most) {
  if (value && (*value == 0 || *value > most)) {
    fail(ErrorKind::usage, "--{} must be from 1 to {}, not {}", option, most, *value);
  }
  return value.value_or(0);
}

}  // namespace

Options joined(std::initializer_list<Options> lists) {
  Options all;
  for (const Options& list : lists) {
    all.insert(all.end(), list.begin(), list.end());
  }
  return all;
}

Operand source_operand() {
  return {
      "SRC",
      "A namespace, a partition, another block device, a file, an NBD URI, emu:FILE, or - for standard input",
      Completes::device_or_file};
}

Operand destination_operand() {
  return {"DST",
          "A namespace, a partition, another block device, a file, an NBD URI, emu:FILE, or - for standard "
          "output",
          Completes::device_or_file};
}

Options source_options() {
  return {{.name = "namespace-id",
           .letter = 'n',
           .value = "NSID",
           .help = "The namespace, where SRC is a controller"},
          {.name = "from",
           .value = "FORMAT",
           .help = "The format of SRC, which is never guessed",
           .choices = formats({"raw", "snapshot"}, image_formats.size())}};
}

Options destination_options() {
  return {{.name = "destination-namespace-id",
           .letter = 'N',
           .value = "NSID",
           .help = "The namespace, where DST is a controller"},
          {.name = "to",
           .value = "FORMAT",
           .help = "The format of DST",
           .choices = formats({"raw"}, creatable_image_formats)}};
}

Options allocation_options() {
  return {
      {.name = "allocation",
       .value = "METHOD",
       .help = "How to find the data; with filesystem, free space counts as zeros",
       .choices = {"auto", "lba-status", "extents", "scan", "filesystem"}},
      {.name = "map",
       .value = "FILE",
       .help =
           "Take the data from a ddrescue mapfile, a bmap file or the JSON of map; the rest counts as zeros",
       .completes = Completes::file},
      {.name = "partition-map",
       .value = "N=FILE",
       .help = "The same for partition N alone; may be repeated",
       .repeatable = true}};
}

Options engine_options() {
  return {{.name = "rate-limit", .value = "SIZE", .help = "Read at most this much of the source in a second"},
          {.name = "queue-depth", .value = "N", .help = "Buffers in flight (default 16)"},
          {.name = "request-size",
           .value = "SIZE",
           .help = "The size of each, a power of two (default 1 MiB; fixed for streams and snapshots)"},
          progress_option()};
}

Options write_options() { return {yes_option(), dry_run_option()}; }

Options salvage_options() {
  return {{.name = "live", .help = "Accept a source that is mounted read-write or otherwise changing"},
          {.name = "salvage",
           .help = "Go on past unreadable blocks: they become zeros, are listed, and the exit code is 6"},
          {.name = "salvage-map",
           .value = "FILE",
           .help = "With --salvage, list them in this ddrescue mapfile too",
           .completes = Completes::file}};
}

Options clone_options() {
  return {{.name = "verify", .help = "Read the copy back, and compare it"},
          {.name = "update", .help = "Compare first, and write only what differs"},
          {.name = "resume",
           .value = "STATE",
           .help = "Keep checkpoints in this file, and go on from one that it holds",
           .completes = Completes::file},
          {.name = "destination-is-zero",
           .help = "DST is fresh, so its holes need no zeroing; a sample is still checked"},
          {.name = "zeroing",
           .value = "METHOD",
           .help = "The first way of zeroing to try; written fills every hole",
           .choices = {"deallocate", "write-zeroes", "written"}},
          {.name = "allow-block-size-change", .help = "Copy between different block sizes"},
          {.name = "drop-metadata", .help = "Copy the data without its metadata and protection information"}};
}

Option parent_option(const char* help) {
  return {.name = "parent", .value = "FILE", .help = help, .completes = Completes::file};
}

Endpoint source_endpoint(const Arguments& arguments, const std::string& name) {
  return {name, arguments.number<std::uint32_t>("namespace-id"), arguments.text("from").value_or("")};
}

Endpoint destination_endpoint(const Arguments& arguments, const std::string& name) {
  return {name, arguments.number<std::uint32_t>("destination-namespace-id"),
          arguments.text("to").value_or("")};
}

void read_into(ReadOptions& options, const Arguments& arguments) {
  options.allocation.method = parse_allocation_method(arguments.text("allocation").value_or("auto"));
  if (const auto path = arguments.text("map")) {
    options.allocation.maps.push_back({*path});
  }
  for (const std::string& text : arguments.texts("partition-map")) {
    options.allocation.maps.push_back(parse_partition_map(text));
  }
  options.rate_limit_bytes = positive(arguments.size("rate-limit"), "rate-limit", UINT64_MAX);
  options.queue_depth = static_cast<std::uint32_t>(
      positive(arguments.number<std::uint32_t>("queue-depth"), "queue-depth", 1024));
  options.request_size_bytes =
      static_cast<std::uint32_t>(positive(arguments.size("request-size"), "request-size", 64 * mib));
}

void read_into(WriteOptions& options, const Arguments& arguments) {
  read_into(static_cast<ReadOptions&>(options), arguments);
  options.dry_run = arguments.has("dry-run");
  options.live = arguments.has("live");
  options.salvage = arguments.has("salvage");
  options.salvage_map = arguments.text("salvage-map").value_or("");
}

void read_into(CloneOptions& options, const Arguments& arguments) {
  read_into(static_cast<WriteOptions&>(options), arguments);
  options.verify = arguments.has("verify");
  options.update = arguments.has("update");
  options.resume_file = arguments.text("resume").value_or("");
  options.destination_is_zero = arguments.has("destination-is-zero");
  options.zeroing = parse_zero_method(arguments.text("zeroing").value_or("deallocate"));
  options.allow_block_size_change = arguments.has("allow-block-size-change");
  options.drop_metadata = arguments.has("drop-metadata");
}

}  // namespace nvmeext::cli
