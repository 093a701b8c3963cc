#include "fit/fitted_stream.hpp"

#include "base/fail.hpp"
#include "base/zero.hpp"
#include "copy/survey.hpp"

namespace nvmeext {
namespace {

/// Tables, superblocks and RAID records lie this close to the ends of a disk.
constexpr std::uint64_t stream_end_bytes = 4 * mib;

struct MbrSlot {
  std::uint8_t type;
  std::uint32_t first_lba;
};

std::vector<MbrSlot> mbr_entries(const DiskView& disk) {
  std::vector<std::uint8_t> mbr(512);
  disk.read(0, mbr);
  std::vector<MbrSlot> slots;
  for (std::size_t at = 446; at < 510 && load_le<std::uint16_t>(mbr, 510) == 0xaa55; at += 16) {
    slots.push_back({mbr[at + 4], load_le<std::uint32_t>(mbr, at + 8)});
  }
  return slots;
}

bool has_extended_partition(const DiskView& disk) {
  return std::ranges::any_of(mbr_entries(disk), [](MbrSlot slot) {
    return slot.type == 0x05 || slot.type == 0x0f || slot.type == 0x85;
  });
}

/// The protective partition begins at LBA 1 (UEFI 2.10, table 5.4).
bool has_protective_mbr(const DiskView& disk) {
  return std::ranges::any_of(mbr_entries(disk),
                             [](MbrSlot slot) { return slot.type == 0xee && slot.first_lba == 1; });
}

/// Where the first header of a GPT says that the backup is, with its entries (UEFI 2.10, table 5.5).
Range backup_gpt_range(const DiskView& disk, std::uint64_t sector_size) {
  std::vector<std::uint8_t> header(92);
  disk.read(sector_size, header);
  const auto backup_lba = load_le<std::uint64_t>(header, 32);
  const std::uint64_t entry_sectors = divide_up(
      std::uint64_t{load_le<std::uint32_t>(header, 80)} * load_le<std::uint32_t>(header, 84), sector_size);
  const auto last_usable_lba = load_le<std::uint64_t>(header, 48);
  if (backup_lba >= disk.size_bytes / sector_size || backup_lba <= last_usable_lba) {
    return {};
  }
  return {std::max(last_usable_lba + 1, backup_lba - std::min(backup_lba, entry_sectors)) * sector_size,
          (backup_lba + 1) * sector_size};
}

DiskView blank_view(const Source& source) {
  return {.name = source.name(),
          .size_bytes = source.size(),
          .sector_size = source.traits().has_block_size ? source.traits().info.block_size : 0};
}

}  // namespace

FittedStream::FittedStream(Source& original, Source& destination, Monitor& monitor)
    : original_(original),
      destination_(destination),
      monitor_(monitor),
      shape_(shape_of(destination.traits(), original)),
      original_map_(original.map()) {
  while ((ahead_ = original_map_->next()) && ahead_->begin < stream_end_bytes) {
    start_.push_back(take(*ahead_));
  }
  fitting_ = plan_from_start();
  traits_ = fitted_traits(original.traits(), shape_);
}

Fitting FittedStream::plan_from_start() {
  const std::vector<Patch> start(start_.begin(), start_.end());
  DiskView view = blank_view(original_);
  view.read = [&](std::uint64_t offset, MutableBytes data) {
    fill(data, 0);
    overlay(start, offset, data);
  };
  Fitting fitting = plan_fitting(view, shape_);
  const std::uint64_t size = original_.size();
  if (!fitting.before && has_protective_mbr(view)) {
    fail(ErrorKind::refused,
         "{} has a protective MBR, but its GPT has lost its first header; store the snapshot as a file first",
         original_.name());
  }
  Range backup;
  if (fitting.before && fitting.after) {
    const bool same_sectors = fitting.before->sector_size == fitting.after->sector_size;
    if (fitting.before->kind == "gpt") {
      backup = backup_gpt_range(view, fitting.before->sector_size);
    } else if (!same_sectors && has_extended_partition(view)) {
      fail(
          ErrorKind::refused,
          "the logical partitions of {} cannot be converted to another sector size before they have arrived; store the snapshot as a file first",
          original_.name());
    }
    if (same_sectors && size == shape_.size_bytes &&
        backup.end == round_down(size, fitting.before->sector_size)) {
      // The table only seemed to lack its backup.
      fitting.kept = {{0, size}};
      fitting.patches.clear();
    } else {
      fitting.kept = without(fitting.kept, normalized({backup}));
    }
    if (!same_sectors) {
      monitor_.warn(
          fmt::format("whether the file systems of {} work on {}-byte sectors is known only after the copy",
                      original_.name(), fitting.after->sector_size));
    }
  }
  for (const Range range : either(complement(fitting.kept, {0, std::min(size, shape_.size_bytes)}),
                                  {backup, {size - std::min(size, stream_end_bytes), size}})) {
    left_out_.push_back({range.begin, std::vector<std::uint8_t>(range.size())});
  }
  return fitting;
}

Patch FittedStream::take(Range range) {
  Patch piece{range.begin, std::vector<std::uint8_t>(range.size())};
  original_.read(range.begin, piece.bytes);
  return piece;
}

bool FittedStream::is_kept(Range range) const {
  return complement(fitting_.kept, range).empty() && std::ranges::all_of(left_out_, [&](const Patch& part) {
           return intersection(part.range(), range).empty();
         });
}

void FittedStream::hold(Range range, const Patch& piece) {
  for (Patch& part : left_out_) {
    overlay({&piece, 1}, part.offset, part.bytes);
  }
  if (range.empty()) {
    return;
  }
  std::vector<std::uint8_t> bytes(range.size());
  overlay({&piece, 1}, range.begin, bytes);
  apply_fitting(fitting_, range.begin, bytes);
  const std::lock_guard lock(mutex_);
  held_[range.begin] = std::move(bytes);
}

std::optional<Range> FittedStream::next_piece() {
  const auto whole_piece = [&](std::uint64_t offset) {
    const std::uint64_t begin = round_down(offset, stream_piece_bytes);
    return intersection({begin, begin + stream_piece_bytes}, {0, size()});
  };
  for (;;) {
    if (!ahead_ && original_map_ && !(ahead_ = original_map_->next())) {
      original_map_.reset();
    }
    const Range own =
        !start_.empty() ? start_.front().range() : ahead_.value_or(Range{UINT64_MAX, UINT64_MAX});
    // The new table may lie where the original has a hole, or has ended.
    std::uint64_t table = UINT64_MAX;
    for (const Patch& patch : fitting_.patches) {
      table = patch.range().end > position_ ? std::min(table, std::max(patch.offset, position_)) : table;
    }
    const bool table_first = table != UINT64_MAX && whole_piece(table).begin < own.begin;
    if (!table_first && own.empty()) {
      return std::nullopt;
    }
    const Range range = whole_piece(table_first ? table : own.begin);
    if (table_first) {
      hold(range, {});
    } else if (!start_.empty()) {
      hold(range, start_.front());
      start_.pop_front();
    } else {
      ahead_.reset();
      if (range != own || !is_kept(range)) {
        hold(range, take(own));
      }
    }
    if (!range.empty()) {
      position_ = range.end;
      return range;
    }
    monitor_.tick();
  }
}

RangeStreamPtr FittedStream::map() {
  return generate_ranges([this] { return next_piece(); });
}

RangeStreamPtr FittedStream::from_round(RangeStreamPtr ranges) {
  return generate_ranges([this, round = std::shared_ptr(std::move(ranges))]() -> std::optional<Range> {
    while (const auto own = round->next()) {
      // The original may end within a block of the destination.
      const std::uint64_t end = own->end == original_.size() ? round_up(own->end, 4 * kib) : own->end;
      const Range range = intersection({own->begin, end}, {0, size()});
      if (range != *own || !is_kept(range)) {
        hold(range, take(*own));
      }
      if (!range.empty()) {
        return range;
      }
    }
    return std::nullopt;
  });
}

void FittedStream::read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes /*metadata*/) {
  std::unique_lock lock(mutex_);
  const auto piece = held_.extract(offset);
  lock.unlock();
  if (piece) {
    copy_bytes(piece.mapped(), data);
  } else {
    original_.read(offset, data);
  }
}

void FittedStream::confirm() {
  DiskView view = blank_view(original_);
  view.read = [this, copy = view_of(destination_, monitor_)](std::uint64_t offset, MutableBytes data) {
    fill(data, 0);
    if (offset < size()) {
      copy.read(offset, data.first(std::min<std::uint64_t>(data.size(), size() - offset)));
    }
    overlay(left_out_, offset, data);
  };
  const Fitting whole = plan_fitting(view, shape_);
  bool same = whole.patches == fitting_.patches;
  for (const Range dropped : without(whole.kept, fitting_.kept)) {
    for_each_unit(same ? dropped : Range(), mib, [&](Range part) {
      std::vector<std::uint8_t> bytes(part.size());
      view.read(part.begin, bytes);
      same = same && is_zero(bytes);
    });
  }
  if (!same) {
    fail(
        ErrorKind::refused,
        "the partition table of {} is not what the start of the stream showed; store the snapshot as a file, and restore that",
        original_.name());
  }
  // Logical partitions may lie past the start.
  fitting_.before = whole.before;
  fitting_.after = whole.after;
  for (const std::string& warning : whole.warnings) {
    monitor_.warn(warning);
  }
  for (const std::string& change : whole.changes) {
    if (std::ranges::find(fitting_.changes, change) == fitting_.changes.end()) {
      monitor_.warn(change);
    }
  }
}

}  // namespace nvmeext
