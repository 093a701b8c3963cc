#include <functional>

#include "base/zero.hpp"
#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

/// Gives the first range that ends after an LBA.
using Finder = std::function<std::optional<Range>(std::uint64_t)>;

std::optional<Range> first_after(const std::vector<Range>& ranges, std::uint64_t lba) {
  const auto found =
      std::partition_point(ranges.begin(), ranges.end(), [&](Range range) { return range.end <= lba; });
  return found == ranges.end() ? std::nullopt : std::optional(*found);
}

/// Whole units of the granularity, without what the drive is set to hide.
std::optional<Range> next_reported(const Settings& settings, Medium& medium, std::uint64_t lba) {
  while (const auto found = medium.next_allocated(round_down(lba, settings.granularity))) {
    Range range = round_outward(*found, settings.granularity);
    range.begin = std::max(range.begin, lba);
    const auto hidden = first_after(settings.hide, range.begin);
    if (!hidden || hidden->begin > range.begin) {
      return Range{range.begin, hidden ? std::min(range.end, hidden->begin) : range.end};
    }
    lba = hidden->end;
  }
  return std::nullopt;
}

/// The same, with one more block in each stripe.
std::optional<Range> next_striped(const Settings& settings, Medium& medium, std::uint64_t lba) {
  const auto real = next_reported(settings, medium, lba);
  const std::uint64_t stripe = settings.stripes == 0 ? 0 : round_up(lba, settings.stripes);
  return settings.stripes == 0 || (real && real->begin <= stripe) ? real : Range{stripe, stripe + 1};
}

void fill_reply(const Settings& settings, const Finder& find, Range wanted, std::uint8_t status,
                MutableBytes reply) {
  const std::uint64_t room = std::min<std::uint64_t>((reply.size() - 8) / 16, settings.max_descriptors);
  const std::uint64_t longest =
      std::min(settings.max_descriptor_blocks, (std::uint64_t{1} << 32U) - settings.plain_nlb);
  std::uint32_t count = 0;
  bool more = false;
  fill(reply, 0);
  while (!wanted.empty()) {
    const Range range = intersection(find(wanted.begin).value_or(Range{}), wanted);
    more = !range.empty() && count == room;
    if (range.empty() || more) {
      break;
    }
    const std::uint64_t blocks = std::min(range.size(), longest);
    const MutableBytes entry = reply.subspan(8 + 16 * std::size_t{count++}, 16);
    store_le<std::uint64_t>(entry, 0, range.begin);
    store_le<std::uint32_t>(entry, 8, static_cast<std::uint32_t>(blocks - 1 + settings.plain_nlb));
    entry[13] = status;
    wanted.begin = range.begin + blocks;
  }
  store_le<std::uint32_t>(reply, 0, count);
  reply[4] = settings.cmpc == "none" ? 0 : more || (settings.cmpc == "late" && count != 0) ? 1 : 2;
}

}  // namespace

std::uint32_t get_lba_status(Drive& drive, const Request& request) {
  const Settings& settings = drive.settings;
  const Command& command = request.command;
  require(settings.ralbas != 0 || settings.glss != 0, invalid_opcode);
  const std::uint64_t blocks = drive.active(command.nsid).blocks;
  require(drive.command_set(command.nsid) != 1, 0x412c);
  const std::uint64_t slba = std::uint64_t{command.cdw11} << 32U | command.cdw10;
  const std::uint32_t action = command.cdw13 >> 24U;
  const std::uint32_t length = command.cdw13 & 0xffffU;
  require(request.data.size() == (std::uint64_t{command.cdw12} + 1) * 4 && request.data.size() >= 8);
  require((command.cdw13 & 0xff0000U) == 0);
  require(action == 0x02 ? settings.ralbas != 0 : settings.glss != 0 && (action == 0x10 || action == 0x11));
  require(slba < blocks && length <= blocks - slba, lba_out_of_range);
  if (settings.silent_map != 0) {
    return 0;
  }
  const Range wanted{slba, length == 0 ? blocks : slba + length};
  if (action == 0x02) {
    Medium& medium = drive.medium(command.nsid);
    fill_reply(
        settings, [&](std::uint64_t lba) { return next_striped(settings, medium, lba); }, wanted, 2,
        request.data);
    return 0;
  }
  std::vector<Range> suspect = drive.wear.at_risk();
  if (action == 0x10) {
    suspect.insert(suspect.end(), drive.wear.bad().begin(), drive.wear.bad().end());
  }
  suspect = normalized(command.nsid == 1 ? suspect : std::vector<Range>());
  fill_reply(
      settings, [&](std::uint64_t lba) { return first_after(suspect, lba); }, wanted, 1, request.data);
  return 0;
}

std::uint32_t access_feature(Drive& drive, const Request& request) {
  const Command& command = request.command;
  const std::uint32_t identifier = command.cdw10 & 0xffU;
  const bool set = command.opcode == 0x09;
  if (identifier == 0x05) {
    drive.active(command.nsid);
    require(!set, 0x410e);
    return static_cast<std::uint32_t>(drive.settings.dulbe << 16U);
  }
  require(identifier == 0x0b || (identifier == 0x15 && drive.settings.glss != 0));
  if (set) {
    // The poll interval is the drive's to choose.
    const std::uint64_t kept = identifier == 0x15 ? 0xffff0000 : 0;
    drive.features[identifier] = (drive.features[identifier] & kept) | (command.cdw11 & ~kept);
    drive.save();
  }
  return static_cast<std::uint32_t>(drive.features[identifier]);
}

}  // namespace nvmeext::emulator
