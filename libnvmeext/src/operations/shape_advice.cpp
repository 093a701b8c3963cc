#include "operations/shape_advice.hpp"

#include "base/fail.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "copy/survey.hpp"
#include "fit/fitted_source.hpp"
#include "formats/partitions.hpp"
#include "operations/guards.hpp"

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

}  // namespace

void refuse_shape_with_advice(Source& source, const Traits& destination, const CloneOptions& options,
                              Monitor& monitor) {
  try {
    check_shape(source.traits(), destination, options);
  } catch (const Error& refusal) {
    check_destination_apart(source.traits(), destination, options);
    std::string advice;
    try {
      if (!source.traits().as_source.sequential && !options.salvage) {
        const Fitting fitting = plan_fitting(view_of(source, monitor), shape_of(destination, source));
        advice = fitting.before             ? "; --fit adapts the partition table, and every partition fits"
                 : fitting.warnings.empty() ? "; --fit copies it, as its content fits"
                                            : "";
      }
    } catch (const Error& error) {
      advice = error.kind() == ErrorKind::refused
                   ? fmt::format("; --fit would be refused too: {}", error.what())
                   : "";
    }
    throw reworded(refusal, refusal.what() + advice);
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
            "{} ends in an old signature ({}), by which the copy may be claimed; --fit removes it", name,
            stale));
      }
    });
  }
  if (!larger && (!target.has_block_size ||
                  (source.has_block_size && source.info.block_size == target.info.block_size))) {
    return;
  }
  if_possible([&] {
    DiskView view = view_of(content, monitor);
    view.size_bytes = size_bytes;
    view.sector_size = source.has_block_size ? source.info.block_size : 0;
    view.fd = -1;
    const auto table = find_table(view);
    if (table && table->gpt && larger) {
      monitor.warn(fmt::format("the backup GPT will not be at the end of {}; --fit moves it there", name));
    }
    if (table && target.has_block_size && table->sector_size != target.info.block_size) {
      monitor.warn(
          fmt::format("the {} is for {}-byte sectors, so {} will show {} partitions; --fit converts it",
                      table->gpt ? "GPT" : "MBR", table->sector_size, name, table->gpt ? "no" : "wrong"));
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
