// GPT and MBR, read and written by libfdisk in memory.
#pragma once

#include <memory>

#include <nvmeext/copy/report.hpp>

#include "formats/format.hpp"

namespace nvmeext {

struct Patch {
  std::uint64_t offset = 0;
  std::vector<std::uint8_t> bytes;

  Range range() const { return {offset, offset + bytes.size()}; }
  friend bool operator==(const Patch&, const Patch&) = default;
};

struct TableSignature {
  bool gpt = false;
  std::uint32_t sector_size = 0;  ///< What it counts in, which need not be the disk's.
  bool is_guess = false;          ///< It may as well count in 4096 bytes.
};

/// Nothing for a disk that has no table, or whose table is a part of what fills it, such as a RAID member.
std::optional<TableSignature> find_table(const DiskView& disk);

class DiskTable {
 public:
  /// Refuses one that is damaged.
  DiskTable(const DiskView& disk, TableSignature signature);
  ~DiskTable();

  const PartitionTable& summary() const { return summary_; }
  /// Where the table itself lies.
  const std::vector<Patch>& sectors() const { return sectors_; }
  Range range_of(const PartitionTable::Entry& entry) const {
    return {entry.sectors.slba * summary_.sector_size,
            (entry.sectors.slba + entry.sectors.blocks) * summary_.sector_size};
  }
  bool is_container(std::uint32_t number) const;
  /// What a GPT's header and entries take at each end of a disk; 0 for an MBR.
  std::uint64_t end_bytes(std::uint32_t sector_size) const;
  /// The same, with the 16 KiB that UEFI wants reserved for the entries, however few they are.
  std::uint64_t reserved_bytes(std::uint32_t sector_size) const;

  /// The same partitions on another disk, where they are known to fit. Refuses if anything else would change.
  std::unique_ptr<DiskTable> moved_to(std::uint64_t size_bytes, std::uint32_t sector_size) const;

 private:
  struct Label;
  explicit DiskTable(std::unique_ptr<Label> label);

  std::unique_ptr<Label> label_;
  PartitionTable summary_;
  std::vector<Patch> sectors_;
};

}  // namespace nvmeext
