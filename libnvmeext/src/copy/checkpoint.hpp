// The file behind --resume. docs/formats.md describes it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "copy/reader.hpp"
#include "copy/zeroer.hpp"

namespace nvmeext {

struct Checkpoint {
  // What the copy is. A checkpoint serves only a copy for which all three are the same.
  std::string source;
  std::string destination;
  std::string options;

  /// Everything before this is on the destination, and flushed.
  std::uint64_t offset = 0;
  /// A digest of a sample of that part, as the destination then had it.
  std::string sample;
  ZeroState zeroing;
  RescueState rescue;
  bool salvage = false;  ///< Whether any run had --salvage.
  /// The ChangeWatch's. Version 1.0 wrote none.
  std::optional<std::map<std::string, std::string>> stamps;
  /// Of all that is copied, if that is to be verified without the source.
  std::optional<std::uint64_t> digest;
};

std::string encode_checkpoint(const Checkpoint& checkpoint);
/// Refuses anything but a whole checkpoint. `name` is for messages.
Checkpoint decode_checkpoint(const std::string& text, const std::string& name);

/// Nothing if the file is missing or empty.
std::optional<Checkpoint> load_checkpoint(const std::string& path);

}  // namespace nvmeext
