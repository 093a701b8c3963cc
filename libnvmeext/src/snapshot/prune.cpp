#include "snapshot/prune.hpp"

#include <unistd.h>

#include <filesystem>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "endpoint/replaced_file.hpp"
#include "snapshot/folder_lock.hpp"
#include "snapshot/merge.hpp"

namespace nvmeext::snapshots {
namespace {

std::string folder_to_prune(const std::vector<std::string>& names, const Retention& retention,
                            const Wording& wording) {
  if (names.empty()) {
    fail(ErrorKind::usage, "name the snapshots to delete, or a folder");
  }
  for (const std::string& name : names) {
    const auto status = path_status(name);
    if (!status) {
      fail_errno(ENOENT, "cannot open {}", name);
    }
    if (S_ISDIR(status->st_mode) && retention.is_empty()) {
      fail(ErrorKind::usage, "{} is a folder, so say how many snapshots to keep, for example with {}", name,
           wording.option("keep_last"));
    }
    if (!retention.is_empty() && (!S_ISDIR(status->st_mode) || names.size() > 1)) {
      fail(ErrorKind::usage, "options such as {} apply to one folder, and cannot be combined with files",
           wording.option("keep_last"));
    }
    if (real_path(parent_path(name)) != real_path(parent_path(names.front()))) {
      fail(ErrorKind::usage, "{} and {} are in different folders; prune one folder at a time", names.front(),
           name);
    }
  }
  return retention.is_empty() ? parent_path(names.front()) : names.front();
}

std::vector<std::size_t> places_of(const std::vector<std::string>& files,
                                   const std::vector<Listed>& snapshots) {
  std::vector<std::size_t> places;
  for (const std::string& file : files) {
    if (std::error_code ignored; std::filesystem::is_symlink(file, ignored)) {
      fail(ErrorKind::usage, "{} is a symbolic link; name the snapshot itself, {}", file, real_path(file));
    }
    const auto found = std::find_if(snapshots.begin(), snapshots.end(), [&](const Listed& snapshot) {
      return base_name(snapshot.file) == base_name(file);
    });
    if (found == snapshots.end()) {
      fail(ErrorKind::usage, "{} is not a snapshot", file);
    }
    places.push_back(static_cast<std::size_t>(found - snapshots.begin()));
  }
  return places;
}

bool is_same_version(const struct stat& a, const struct stat& b) {
  return file_key(a) == file_key(b) && a.st_size == b.st_size && a.st_mtim.tv_sec == b.st_mtim.tv_sec &&
         a.st_mtim.tv_nsec == b.st_mtim.tv_nsec;
}

void require_as_listed(const Listed& snapshot, const std::optional<struct stat>& now) {
  if (!now || !is_same_version(*now, snapshot.status)) {
    fail(ErrorKind::io, "{} was changed by another program", snapshot.file);
  }
}

}  // namespace

Pruning::Pruning(const std::vector<std::string>& names, const Retention& retention, bool dry_run,
                 Monitor& monitor)
    : monitor_(monitor),
      plan_{folder_to_prune(names, retention, monitor.wording())},
      lock_(dry_run ? lock_for_use(plan_.folder, monitor) : lock_for_pruning(plan_.folder, monitor)) {
  Folder found = list_folder(plan_.folder, monitor);
  if (!found.damaged.empty()) {
    fail(ErrorKind::refused,
         "{}. {} may need a snapshot that would be deleted, so move it out of the folder first",
         found.damaged.front().message, found.damaged.front().file);
  }
  plan_.snapshots = std::move(found.snapshots);
  leftovers_ = std::move(found.leftovers);
  plan_.fates = retention.is_empty() ? plan_deletion(plan_.snapshots, places_of(names, plan_.snapshots))
                                     : plan_by_retention(plan_.snapshots, retention);
  for (const Listed& snapshot : plan_.snapshots) {
    if (!snapshot.broken.empty()) {
      monitor.warn(fmt::format("{} cannot be restored, because {}", snapshot.file, snapshot.broken));
    }
  }
}

/// The lock does not hold back programs such as cp, and the question may have been open for long.
void Pruning::check_unchanged() const {
  const Folder now = list_folder(plan_.folder, monitor_);
  const auto is_same = [](const Listed& a, const Listed& b) {
    return a.file == b.file && is_same_version(a.status, b.status);
  };
  if (!now.damaged.empty() || !std::ranges::equal(now.snapshots, plan_.snapshots, is_same)) {
    fail(ErrorKind::refused, "the snapshots in {} have changed since the plan was made; run it again",
         plan_.folder);
  }
}

void Pruning::remove(const std::string& file) {
  if (unlink(file.c_str()) != 0) {
    fail_errno(errno, "cannot delete {}", file);
  }
  // A parent must not be gone before its child is, even after a crash.
  sync_directory_of(lock_, file);
}

void Pruning::merge_into(const std::vector<std::size_t>& places) {
  const std::string& file = plan_.snapshots[places.front()].file;
  const std::string& parent = plan_.snapshots[places.back()].parent_file;
  ReplacedFile replaced(file);
  std::deque<Layer> layers;
  for (const std::size_t place : places) {
    Layer& layer = layers.emplace_back(plan_.snapshots[place].file, monitor_);
    require_as_listed(plan_.snapshots[place], layer.file().status());
    Position{file, preamble_bytes}.require(
        same_geometry(layers.front().header().source, layer.header().source),
        "its geometry is not its parent's");
    layer.find_patches(monitor_);
  }
  NewFile made(file);
  merge(layers, parent.empty() ? "" : path_to_parent(parent, real_path(plan_.folder)), made.file(), monitor_);
  replaced.release();
  made.publish(true);
}

void Pruning::run() {
  check_unchanged();
  const auto remove_listed = [&](std::size_t place) {
    const Listed& snapshot = plan_.snapshots[place];
    require_as_listed(snapshot, path_status(snapshot.file));
    remove(snapshot.file);
    ++deleted_;
  };
  try {
    for (const std::string& file : leftovers_) {
      remove(file);
    }
    // What nothing needs goes first, and makes room for the merges. Children go before their parents.
    for (std::size_t place = plan_.fates.size(); place-- > 0; monitor_.tick()) {
      if (!plan_.fates[place].stays() && !plan_.fates[place].heir) {
        remove_listed(place);
      }
    }
    for (std::size_t heir = plan_.fates.size(); heir-- > 0;) {
      if (const std::vector<std::size_t> places = merged_into(heir, plan_.fates); places.size() > 1) {
        merge_into(places);
        std::for_each(places.begin() + 1, places.end(), remove_listed);
      }
    }
  } catch (const Error& error) {
    const auto planned = std::ranges::count_if(plan_.fates, [](const Fate& fate) { return !fate.stays(); });
    // A refusal would promise that nothing has changed.
    const bool keeps_kind = error.kind() == ErrorKind::damaged || error.kind() == ErrorKind::interrupted;
    throw Error(keeps_kind ? error.kind() : ErrorKind::io,
                fmt::format("{}; {} of {} snapshots were deleted, and the others restore as they did before",
                            error.what(), deleted_, planned),
                error.errno_value());
  }
}

}  // namespace nvmeext::snapshots
