#include "tracking/mirrors.hpp"

#include <fmt/core.h>

#include "host/raid.hpp"

namespace nvmeext {

Mirrors::Mirrors(const Stack& stack) {
  const std::vector<Piece> pieces = linear_pieces(stack.source().directory);
  for (const std::string& directory : stack.devices()) {
    const auto array = read_array(directory);
    if (!array || !array->is_plain_mirror) {
      continue;
    }
    for (const RaidMember& member : array->members) {
      if (member.is_in_sync && stack.has(member.directory)) {
        members_.push_back({directory, member.directory});
        records_ = either(std::move(records_), translate(linear_pieces(member.directory),
                                                         complement({member.data}, all_bytes), pieces));
      }
    }
  }
}

std::string Mirrors::lost_member() const {
  for (const Member& known : members_) {
    const auto array = read_array(known.array);
    if (array && std::none_of(array->members.begin(), array->members.end(), [&](const RaidMember& member) {
          return member.directory == known.directory && member.is_in_sync;
        })) {
      return fmt::format("/dev/{} has dropped out of /dev/{}, and no longer gets its writes",
                         base_name(known.directory), base_name(known.array));
    }
  }
  return "";
}

bool Mirrors::any_marked_dirty() const {
  return std::any_of(members_.begin(), members_.end(), [](const Member& member) {
    const auto array = read_array(member.array);
    return array && array->is_marked_dirty();
  });
}

}  // namespace nvmeext
