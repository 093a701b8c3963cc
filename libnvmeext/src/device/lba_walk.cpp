#include "device/lba_walk.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "base/range.hpp"
#include "base/zero.hpp"

namespace nvmeext {
namespace {

constexpr std::uint64_t longest_range = 0xffff;
constexpr std::uint64_t short_range = 0x8000;
constexpr std::uint32_t scan_timeout_ms = 10 * 60 * 1000;

/// 64 KiB holds 4,095 descriptors, and is within every host's limit. MDTS counts pages of 4 KiB or more.
std::uint32_t reply_bytes(std::uint8_t mdts) { return 4096U << (mdts == 0 || mdts > 4 ? 4 : mdts); }

}  // namespace

LbaWalk::LbaWalk(Controller controller, std::uint32_t nsid, LbaAction action, Extent range,
                 std::uint64_t namespace_blocks, std::uint32_t granularity, std::uint32_t most_reply_bytes)
    : controller_(std::move(controller)),
      nsid_(nsid),
      action_(action),
      position_(range.slba),
      end_(range.slba + range.blocks),
      namespace_blocks_(namespace_blocks),
      granularity_(std::max(granularity, 1U)),
      reply_(std::min(reply_bytes(controller_.identity().mdts), most_reply_bytes)) {}

void LbaWalk::reject(const std::string& why) const {
  fail(ErrorKind::io, "{} gave a Get LBA Status reply at LBA {} that cannot be trusted: {}",
       controller_.name(), position_, why);
}

LbaStatusReply LbaWalk::ask(std::uint64_t slba, std::uint64_t block_count) {
  Command command =
      get_lba_status_command(nsid_, action_, slba, block_count, static_cast<std::uint32_t>(reply_.size()));
  command.timeout_ms = action_ == LbaAction::scan ? scan_timeout_ms : 0;
  // All ones is no valid header or descriptor, so whatever the drive leaves untouched fails the checks.
  fill(reply_.bytes(), 0xff);
  controller_.execute(command, reply_.bytes());
  if (load_le<std::uint64_t>(reply_.bytes(), 0) == UINT64_MAX) {
    reject("the command succeeded, but returned no data");
  }
  try {
    return parse_lba_status(reply_.bytes());
  } catch (const Error& error) {
    reject(error.what());
  }
}

bool LbaWalk::attempt(std::uint64_t slba, std::uint64_t most_blocks,
                      std::vector<LbaStatusDescriptor>& found) {
  const std::uint64_t block_count = std::min(end_ - slba, most_blocks);
  const std::uint64_t asked_end = slba + block_count;
  const LbaStatusReply reply = ask(slba, block_count > longest_range ? 0 : block_count);

  std::uint64_t reached = position_;
  std::uint64_t previous_slba = 0;
  for (const auto& [extent, status] : reply.descriptors) {
    if (extent.slba < previous_slba) {
      reject("its descriptors are out of order");
    }
    if (extent.slba >= namespace_blocks_ || extent.slba + extent.blocks <= slba) {
      reject("a descriptor lies before the range that was asked for, or beyond the namespace");
    }
    previous_slba = extent.slba;
    const std::uint64_t first = std::max(extent.slba, reached);
    reached = std::max(reached, std::min(extent.slba + extent.blocks, asked_end));
    if (first < reached) {
      found.push_back({{first, reached - first}, status});
    }
  }

  // Only CMPC 2 proves that the rest is empty. A list of problem blocks may also end with an empty reply
  // and no indication; a map of data may not, because a buffer of zeros looks the same.
  const bool ended = reply.cmpc == 0 && reply.descriptors.empty() && action_ != LbaAction::allocated;
  if (reply.cmpc == 2 || ended) {
    reached = std::max(reached, asked_end);
  }
  return std::exchange(position_, reached) != reached;
}

std::vector<LbaStatusDescriptor> LbaWalk::step() {
  std::vector<LbaStatusDescriptor> found;
  const std::uint64_t most_blocks = action_ == LbaAction::scan ? longest_range : UINT64_MAX;
  // A drive might pass over a unit of allocation that starts before the SLBA, so ask from its start.
  const std::uint64_t unit_start = round_down(position_, granularity_);
  if (attempt(unit_start, most_blocks, found) ||
      (unit_start != position_ && attempt(position_, most_blocks, found))) {
    return found;
  }
  // A drive that gave up on a long range may still finish a short one.
  if (end_ - position_ > short_range && attempt(position_, short_range, found)) {
    return found;
  }
  throw StalledWalk(ErrorKind::io, fmt::format("{} answered Get LBA Status at LBA {} with nothing new, and "
                                               "without saying that the range is complete",
                                               controller_.name(), position_));
}

}  // namespace nvmeext
