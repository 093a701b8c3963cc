#include "checks/shape_advice.hpp"

#include "base/fail.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "copy/survey.hpp"
#include "fit/fitted_source.hpp"
#include "fit/luks.hpp"
#include "formats/partitions.hpp"

namespace nvmeext {
namespace {

/// A copy does without advice that cannot be had.
template <typename Look>
void if_possible(Look look) {
  try {
    look();
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
  }
}

/// The signature that a destination has from `offset` on, by libblkid's name for it, or "".
std::string signature_in_tail(Source& destination, std::uint64_t offset, Monitor& monitor) {
  DiskView tail = view_of(destination, monitor);
  tail.fd = -1;
  tail.read = [offset, read = tail.read](std::uint64_t at, MutableBytes data) {
    const std::uint64_t before = std::min<std::uint64_t>(offset - std::min(offset, at), data.size());
    fill(data.first(before), 0);
    if (before < data.size()) {
      read(at + before, data.subspan(before));
    }
  };
  std::vector<std::uint8_t> last(destination.traits().info.block_size);
  tail.read(tail.size_bytes - last.size(), last);
  const std::string type = probe_partitions(tail).at(0).type;
  return type.empty() && text_of(last).starts_with("EFI PART") ? "backup GPT" : type;
}

/// `effect` if fitting would succeed, and otherwise why it would not.
std::string advise_fitting(const DiskView& source, const Shape& shape, const char* effect, Monitor& monitor) {
  try {
    plan_fitting(source, shape);
    return monitor.wording().advise({"fit", effect});
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
    return error.kind() == ErrorKind::refused
               ? fmt::format("; the table cannot be adapted, because {}", error.what())
               : "";
  }
}

}  // namespace

std::string advice_on_fitting(Source& source, const Traits& destination, Monitor& monitor) {
  const Wording& wording = monitor.wording();
  if (!wording.offers("fit")) {
    return "";
  }
  if (source.traits().as_source.sequential) {
    return wording.advise({"fit", "adapts the partition table, if every partition fits"});
  }
  try {
    const Fitting fitting = plan_fitting(view_of(source, monitor), shape_of(destination, source));
    return fitting.before ? wording.advise({"fit", "adapts the partition table, and every partition fits"})
           : fitting.warnings.empty() ? wording.advise({"fit", "copies it, as its content fits"})
                                      : "";
  } catch (const Error& error) {
    return error.kind() == ErrorKind::refused
               ? wording.advise({"fit", fmt::format("would be refused too: {}", error.what())})
               : "";
  }
}

void warn_of_shape(Source& content, const Traits& source, Source& destination, Monitor& monitor) {
  const Traits& target = destination.traits();
  const std::string& name = destination.name();
  const std::uint64_t size_bytes = source.info.size_bytes.value();
  const bool larger = !target.as_destination.takes_any_size && target.info.size_bytes > size_bytes;
  if (larger) {
    monitor.warn(fmt::format("{} is larger than the source; its last {} stay untouched", name,
                             format_size(destination.size() - size_bytes)));
    if_possible([&] {
      if (const std::string stale = signature_in_tail(destination, size_bytes, monitor); !stale.empty()) {
        monitor.warn(fmt::format(
            "{} ends in an old signature ({}), so Linux may take the copy for part of an old volume{}", name,
            stale, monitor.wording().advise({"fit", "removes it"})));
      }
    });
  }
  Shape shape = shape_of(target, content);
  shape.size_bytes = larger ? shape.size_bytes : size_bytes;
  if (!larger &&
      (shape.sector_size == 0 || (source.has_block_size && source.info.block_size == shape.sector_size))) {
    return;
  }
  if_possible([&] {
    DiskView view = view_of(content, monitor);
    view.size_bytes = size_bytes;
    view.sector_size = source.has_block_size ? source.info.block_size : 0;
    view.fd = -1;
    if (const std::string warning = larger ? luks_size_warning(view, shape) : ""; !warning.empty()) {
      monitor.warn(warning);
    }
    const auto table = find_table(view);
    if (table && table->gpt && larger) {
      monitor.warn(fmt::format("the backup GPT will not be at the end of {}{}", name,
                               advise_fitting(view, shape, "moves it there", monitor)));
    }
    if (table && shape.sector_size != 0 && table->sector_size != shape.sector_size) {
      monitor.warn(fmt::format("the {} is for {}-byte sectors, so {} will show {} partitions{}",
                               table->gpt ? "GPT" : "MBR", table->sector_size, name,
                               table->gpt ? "no" : "wrong",
                               advise_fitting(view, shape, "converts it", monitor)));
    }
  });
}

std::vector<std::string> notes_on_twins(const Traits& source, Source& copy, Monitor& monitor) {
  std::vector<std::string> notes;
  if (source.footprint.directory.empty() || copy.traits().footprint.directory.empty()) {
    return notes;
  }
  if_possible([&] {
    const std::vector<PartitionUse> contents = probe_partitions(view_of(copy, monitor));
    const bool lvm = std::any_of(contents.begin(), contents.end(),
                                 [](const PartitionUse& use) { return use.type == "LVM2_member"; });
    if (contents.at(0).number != 0 || !contents[0].type.empty()) {
      notes.push_back(fmt::format(
          "{} and {} now have the same UUIDs: detach one before you mount or boot, or give the copy new ones{}",
          source.info.name, copy.name(),
          lvm ? " ('vgimportclone' for LVM, which refuses both until then)" : ""));
    }
  });
  return notes;
}

}  // namespace nvmeext
