// Other tools' maps: reading and writing them. docs/formats.md has the rules.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/range.hpp"
#include "base/wording.hpp"

namespace nvmeext {

/// A range of a bmap file, and the digest in hex that its bytes should have.
struct RangeChecksum {
  Range range;
  std::string algorithm;  ///< "sha1" or "sha256".
  std::string digest;
};

struct ParsedMap {
  std::vector<Range> ranges;     ///< What to copy, in order.
  std::uint64_t size_bytes = 0;  ///< Of what it describes.
  /// A ddrescue mapfile may describe a file system, which may end a little before its device does.
  bool may_be_short = false;
  std::vector<std::string> warnings;
  std::vector<RangeChecksum> checksums;  ///< In order.

  /// The sizes of what it may describe, both ends included.
  Range fitting_sizes() const;
};

/// Tells the three formats apart by their first character. `name` is for messages.
ParsedMap parse_map(const std::string& raw, const std::string& name);

// These take plain text in lower case; `original` is the same before its case was changed.
ParsedMap parse_ddrescue(std::string_view text, const std::string& name);
ParsedMap parse_bmap(std::string text, const std::string& original, const std::string& name);
ParsedMap parse_json_map(const std::string& text, const std::string& name);

ParsedMap load_map(const std::string& path);
/// Reads a map for `size_bytes` of `subject`, and refuses one that does not fit.
ParsedMap load_map(const std::string& path, std::uint64_t size_bytes, const std::string& subject,
                   const Wording& wording = {});

constexpr std::string_view ddrescue_heading = "# Mapfile. Created by nvmeext\n";

/// Writes a ddrescue mapfile piece by piece: the ranges get one status, and all else the other.
class DdrescueWriter {
 public:
  DdrescueWriter(std::uint64_t size_bytes, char inside, char outside)
      : size_bytes_(size_bytes), inside_(inside), outside_(outside) {}

  std::string start(bool finished = true) const;
  std::string add(Range range) { return add(range, inside_); }
  std::string add(Range range, char mark);
  std::string finish() { return add({size_bytes_, size_bytes_}); }

 private:
  std::uint64_t size_bytes_;
  char inside_;
  char outside_;
  std::uint64_t position_ = 0;
};

/// A digest that is taken piece by piece.
class RangeHasher {
 public:
  explicit RangeHasher(const std::string& algorithm);
  void add(Bytes data);
  /// In hex.
  std::string finish();

 private:
  std::shared_ptr<void> context_;
};

/// A bmap 2.0 file, without checksums for the ranges.
std::string format_bmap(const std::vector<Extent>& extents, std::uint64_t size_bytes,
                        std::uint32_t block_size);

}  // namespace nvmeext
