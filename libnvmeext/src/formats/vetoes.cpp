#include "formats/vetoes.hpp"

#include <bit>

#include "base/fail.hpp"

namespace nvmeext {
namespace {

constexpr const char* verity_reason = "the disk has hashes for dm-verity, which cover free space too";

/// veritysetup puts its header at any multiple of 512 bytes.
bool has_verity_header(const formats::Area& area, Range range) {
  constexpr std::string_view signature_and_version("verity\0\0\1\0\0\0", 12);
  bool found = false;
  area.scan(range, [&](std::uint64_t /*offset*/, Bytes chunk) {
    for (std::size_t at = 0; at < chunk.size(); at += 512) {
      found = found || text_of(chunk.subspan(at)).starts_with(signature_and_version);
    }
  });
  return found;
}

/// A trailer may be most of a drive, so past its start only round offsets are tried.
bool has_verity_trailer(const formats::Area& area, Range trailer, Effort effort) {
  const Range start =
      intersection(trailer, {trailer.begin, trailer.begin + (effort == Effort::exact ? 64 : 4) * mib});
  if (has_verity_header(area, start)) {
    return true;
  }
  constexpr std::uint64_t most_tries = 1024;
  const std::uint64_t step = std::bit_ceil(std::max(mib, trailer.size() / most_tries));
  for (std::uint64_t at = round_up(start.end, step); effort == Effort::exact && at < trailer.end;
       at += step) {
    if (has_verity_header(area, intersection(trailer, {at, at + 512}))) {
      return true;
    }
  }
  return false;
}

}  // namespace

void DiskSigns::add_type(const std::string& type) {
  has_hibernation_image = has_hibernation_image || type == "swsuspend";
  has_verity_hashes = has_verity_hashes || type == "DM_verity_hash";
}

bool has_no_mark_of_use(const std::string& type) { return type == "swap" || type == "btrfs"; }

std::string veto_by_writers(const DiskView& disk, Range range) {
  const auto touches = [&](Range other) { return !intersection(other, range).empty(); };
  if (std::any_of(disk.busy.begin(), disk.busy.end(), touches)) {
    return "it is mounted read-write, or otherwise in use";
  }
  const auto found = std::find_if(disk.writers.begin(), disk.writers.end(),
                                  [&](const Writer& writer) { return touches(writer.range); });
  return found != disk.writers.end() ? found->reason : "";
}

std::string veto_by_signs(const DiskSigns& signs, const std::string& type) {
  if (signs.has_verity_hashes) {
    return verity_reason;
  }
  // Only the sleeping kernel knows which pages it has swapped out, and what it has written to a Btrfs since
  // the last commit.
  if (!has_no_mark_of_use(type)) {
    return "";
  }
  if (signs.has_hibernation_image) {
    return "the disk holds a hibernation image; resume the system, and shut it down";
  }
  if (!signs.unclean_layer.empty()) {
    return fmt::format("{} is not clean, so a saved or paused machine may be using this too",
                       signs.unclean_layer);
  }
  if (!signs.unread_place.empty()) {
    return fmt::format("{} could not be read, so the disk may hold a hibernation image", signs.unread_place);
  }
  return "";
}

std::string veto_by_trailer(const formats::Area& area, std::uint64_t span_bytes, Effort effort) {
  try {
    return has_verity_trailer(area, {round_up(span_bytes, 512), area.size()}, effort) ? verity_reason : "";
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) {
      throw;
    }
    return "what follows it could not be read";
  }
}

}  // namespace nvmeext
