#include "tracking/unfrozen_mounts.hpp"

#include <unistd.h>

#include "base/fail.hpp"
#include "base/shell_word.hpp"

namespace nvmeext {

UnfrozenMounts::UnfrozenMounts(const Stack& stack) : source_(stack.source()) {
  const std::vector<Piece> pieces = linear_pieces(source_.directory);
  for (Stack::Mounted& each : stack.mounted()) {
    if (each.folder && (each.is_fat() || each.can_be_frozen())) {
      mounted_devices_.insert(each.directory);
    }
    if (each.folder && each.is_fat()) {
      fats_.push_back(
          {std::move(each.folder), translate(linear_pieces(each.directory), {all_bytes}, pieces)});
    }
  }
}

std::vector<std::string> UnfrozenMounts::fat_points() const {
  std::vector<std::string> points;
  points.reserve(fats_.size());
  for (const Fat& fat : fats_) {
    points.push_back(fat.folder.name());
  }
  return points;
}

void UnfrozenMounts::sync_fat() const {
  for (const Fat& fat : fats_) {
    if (syncfs(fat.folder.fd()) != 0) {
      fail_errno(errno, "cannot flush {}", fat.folder.name());
    }
  }
}

void UnfrozenMounts::note_writes(const std::vector<Range>& written) {
  for (const Fat& fat : fats_) {
    if (expects_quiet_ && without(fat.ranges, written) != fat.ranges) {
      written_point_ = fat.folder.name();
    }
  }
}

std::vector<Obstacle> UnfrozenMounts::find_disturbances() const {
  std::vector<Obstacle> found;
  if (was_written()) {
    found.push_back({written_point_ + " cannot be frozen, and was written",
                     "mount -o remount,ro " + as_shell_word(written_point_)});
  }
  for (const Stack::Mounted& each : Stack(source_).mounted()) {
    if (!mounted_devices_.contains(each.directory)) {
      found.push_back({each.mount.point + " was mounted too late to be frozen", ""});
    }
  }
  return found;
}

}  // namespace nvmeext
