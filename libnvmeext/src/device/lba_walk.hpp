#pragma once

#include <cstdint>
#include <vector>

#include <nvmeext/device/controller.hpp>
#include <nvmeext/spec/lba_status.hpp>

#include "base/buffer.hpp"

namespace nvmeext {

/// A reply that is well formed, but neither moves the walk on nor ends it.
class StalledWalk : public Error {
  using Error::Error;
};

/// Pages through Get LBA Status over a range of blocks.
class LbaWalk {
 public:
  /// `granularity` is TLBAAG, or 0. For Action Type 10h no command covers more than 65,535 blocks, which
  /// keeps each one short; otherwise a command asks for all that is left, which takes the fewest.
  LbaWalk(Controller controller, std::uint32_t nsid, LbaAction action, Extent range,
          std::uint64_t namespace_blocks, std::uint32_t granularity = 0,
          std::uint32_t most_reply_bytes = UINT32_MAX);

  bool done() const { return position_ >= end_; }
  /// Every block before this one has been reported on.
  std::uint64_t position() const { return position_; }

  /// Moves on by one reply. The descriptors are clipped to the range, ordered, and do not overlap earlier
  /// ones. A reply that cannot be right, or that leads nowhere, is an error.
  std::vector<LbaStatusDescriptor> step();

 private:
  LbaStatusReply ask(std::uint64_t slba, std::uint64_t block_count);
  /// Whether this request moved the walk on.
  bool attempt(std::uint64_t slba, std::uint64_t most_blocks, std::vector<LbaStatusDescriptor>& found);
  [[noreturn]] void reject(const std::string& why) const;

  Controller controller_;
  std::uint32_t nsid_;
  LbaAction action_;
  std::uint64_t position_;
  std::uint64_t end_;
  std::uint64_t namespace_blocks_;
  std::uint32_t granularity_;
  Buffer reply_;
};

}  // namespace nvmeext
