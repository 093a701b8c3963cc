#pragma once

#include "allocation/map_files.hpp"
#include "copy/reader.hpp"
#include "copy/sink.hpp"

namespace nvmeext {

/// Holds what goes through an engine against the checksums of a bmap file.
class RangeChecks {
 public:
  /// The engine starts at `offset`. What lies before that, of the range that it is in, is read here.
  RangeChecks(const std::vector<RangeChecksum>& checksums, Reader& reader, const Layout& layout,
              std::uint64_t offset, Monitor& monitor);

  /// Fails at the end of a range that does not match. A rescue goes on, and fails in finish().
  void add(const Job& job);
  void finish() const;

 private:
  void feed(const std::vector<Range>& data, const Blocks& blocks, Range stretch);
  void close_range();

  const std::vector<RangeChecksum>& checksums_;
  Reader& reader_;
  std::size_t index_ = 0;
  std::optional<RangeHasher> hasher_;
  std::optional<Error> failure_;
};

}  // namespace nvmeext
