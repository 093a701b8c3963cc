// The master file table of NTFS: its records, their attributes, and the clusters that those own.
#pragma once

#include <optional>

#include "formats/area.hpp"

namespace nvmeext::formats::ntfs {

constexpr std::uint64_t data_attribute = 0x80;

/// Checks that every sector of a record or page was written, and puts back the bytes that showed it.
void undo_fixups(MutableBytes record);

/// The record that a reference names. Its upper bits count the record's reuses.
constexpr std::uint64_t record_of(std::uint64_t reference) { return reference & 0xffff'ffff'ffff; }

/// Checks the boot sector's sizes.
std::uint64_t cluster_size_of(Bytes boot);

/// The runs of an attribute that is not resident. `visit` gets no first cluster for a hole.
void for_each_run_of(
    Bytes attribute,
    const std::function<void(std::optional<std::uint64_t> first, std::uint64_t count)>& visit);

class Mft {
 public:
  /// Checks the first records against their mirror.
  Mft(Area volume, Bytes boot, std::uint64_t cluster_size);

  std::uint64_t cluster_size() const { return cluster_size_; }

  /// What is written of an attribute, wherever its parts are. `name` is in UTF-16.
  std::optional<Area> find(std::uint64_t number, std::uint64_t type, std::string_view name = {}) const;
  /// The same, where it must exist.
  Area open(std::uint64_t number, std::uint64_t type, std::string_view name = {}) const;

  /// Visits the clusters of every record that is in use.
  void for_each_run(const std::function<void(std::uint64_t first, std::uint64_t count)>& visit) const;
  /// Visits every attribute of every record that is in use. It leaves a record where it finds damage.
  void for_each_attribute_in_use(
      const std::function<void(std::uint64_t number, Bytes record, Bytes attribute)>& visit) const;

 private:
  struct Stream;

  Block read_record(const Area& table, std::uint64_t number) const;
  std::vector<std::uint64_t> holders(Bytes base, std::uint64_t number, std::uint64_t type,
                                     std::string_view name) const;
  void extend(Stream& stream, Bytes record, std::uint64_t type, std::string_view name) const;
  std::optional<Area> content(const Stream& stream) const;

  Area volume_;
  std::uint64_t cluster_size_;
  std::uint64_t record_size_;
  Area table_;
};

}  // namespace nvmeext::formats::ntfs
