#include "snapshot/folder.hpp"

#include <fcntl.h>

#include <filesystem>
#include <set>
#include <tuple>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "snapshot/chain.hpp"

namespace nvmeext::snapshots {
namespace {

std::vector<std::string> regular_files_in(const std::string& folder) {
  std::vector<std::string> files;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    if (const auto status = path_status(entry->path()); status && S_ISREG(status->st_mode)) {
      files.push_back(entry->path());
    }
  }
  if (error) {
    fail_errno(error.value(), "cannot list {}", folder);
  }
  std::sort(files.begin(), files.end());
  return files;
}

/// Nothing for a file of another kind. Unlike a Layer, it takes a snapshot that is cut short.
std::optional<Header> peek_header(const std::string& path) {
  const File file = File::open(path, O_RDONLY | O_NONBLOCK);
  Payload start(preamble_bytes);
  start.resize(file.read_at(0, start));
  try {
    decode_preamble(start, path);
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::usage || start.size() < 8) {
      return std::nullopt;
    }
    throw;
  }
  return read_header(file);
}

/// Seconds and nanoseconds.
using Instant = std::pair<std::uint64_t, std::uint64_t>;

/// The first two versions record whole seconds, so the time at which the file was finished breaks a tie.
Instant instant_of(const Summary& snapshot) {
  const Header& header = snapshot.header;
  const timespec& finished = snapshot.status.st_mtim;
  if (header.version == indexed_version) {
    return {header.created_unix_seconds, header.created_nanoseconds};
  }
  const bool same_second = static_cast<std::uint64_t>(finished.tv_sec) == header.created_unix_seconds;
  return {header.created_unix_seconds,
          same_second ? static_cast<std::uint64_t>(finished.tv_nsec) : UINT64_MAX};
}

/// A snapshot with what is known of its ancestors, which may lie in any folder.
struct Ancestry {
  std::string parent_file;
  std::string broken;
  Instant time;  ///< The latest of its own and theirs.
  std::size_t depth = 0;
  std::vector<Id> ids;
};

class Genealogy {
 public:
  explicit Genealogy(Monitor& monitor) : monitor_(monitor) {}

  const Summary& summary_of(const std::string& path) {
    const std::string real = real_path(path);
    const auto found = summaries_.find(real);
    return found != summaries_.end()
               ? found->second
               : summaries_.emplace(real, summarize(Layer(path, monitor_))).first->second;
  }

  const Ancestry& ancestry_of(const std::string& path) {
    const std::string real = real_path(path);
    const auto [place, is_new] = ancestries_.try_emplace(real, Ancestry{.broken = "it is its own ancestor"});
    if (is_new) {
      place->second = trace(summary_of(path), parent_path(real));
    }
    return place->second;
  }

 private:
  Ancestry trace(const Summary& child, const std::string& directory) {
    const Header& header = child.header;
    Ancestry ancestry{.time = instant_of(child)};
    if (!header.has_parent()) {
      return ancestry;
    }
    const std::string path = find_parent(header, directory);
    try {
      if (!path_status(path)) {
        ancestry.broken = fmt::format("its parent {} is missing", header.parent_path);
      } else if (summary_of(path).header.id != header.parent_id) {
        ancestry.broken =
            fmt::format("its parent {} has been replaced by another snapshot", header.parent_path);
      } else {
        const Ancestry& parent = ancestry_of(path);
        ancestry = {real_path(path),
                    parent.broken.empty() ? "" : fmt::format("its parent {} is broken", header.parent_path),
                    std::max(ancestry.time, parent.time), parent.depth + 1, parent.ids};
      }
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::interrupted) {
        throw;
      }
      ancestry.broken = fmt::format("its parent does not open: {}", error.what());
    }
    ancestry.ids.push_back(header.parent_id);
    return ancestry;
  }

  Monitor& monitor_;
  // By real path.
  std::map<std::string, Summary> summaries_;
  std::map<std::string, Ancestry> ancestries_;
};

void link_in_order(std::vector<Listed>& snapshots, Genealogy& genealogy) {
  std::map<std::string, const Ancestry*> by_file;
  for (Listed& snapshot : snapshots) {
    const Ancestry& ancestry = *(by_file[snapshot.file] = &genealogy.ancestry_of(snapshot.file));
    snapshot.parent_file = ancestry.parent_file;
    snapshot.broken = ancestry.broken;
    snapshot.ancestor_ids = ancestry.ids;
  }
  std::stable_sort(snapshots.begin(), snapshots.end(), [&](const Listed& a, const Listed& b) {
    const Ancestry& first = *by_file.at(a.file);
    const Ancestry& second = *by_file.at(b.file);
    return std::tie(first.time, first.depth) < std::tie(second.time, second.depth);
  });
  std::map<std::string, std::size_t> places;
  for (std::size_t i = 0; i < snapshots.size(); ++i) {
    if (const auto parent = places.find(snapshots[i].parent_file); parent != places.end()) {
      snapshots[i].parent = parent->second;
    }
    places[real_path(snapshots[i].file)] = i;
  }
}

/// Of the temporary files, those that have a listed snapshot's ID. Any other may belong to a running copy.
std::vector<std::string> find_leftovers(std::vector<std::string> temporary,
                                        const std::vector<Listed>& snapshots) {
  std::erase_if(temporary, [&](const std::string& file) {
    try {
      const auto header = peek_header(file);
      return !header || std::none_of(snapshots.begin(), snapshots.end(),
                                     [&](const Listed& listed) { return listed.header.id == header->id; });
    } catch (const Error&) {
      return true;
    }
  });
  return temporary;
}

}  // namespace

Summary summarize(const Layer& layer) {
  return {layer.header(), layer.end_mark(), layer.lost(), layer.file().status()};
}

Folder list_folder(const std::string& folder, Monitor& monitor) {
  Folder found;
  Genealogy genealogy(monitor);
  std::vector<std::string> temporary;
  std::set<std::string> linked;
  const std::string real_folder = real_path(folder);
  for (const std::string& file : regular_files_in(folder)) {
    monitor.tick();
    const std::string real = real_path(file);
    const bool is_elsewhere = parent_path(real) != real_folder;
    // A second name for a snapshot is not a second snapshot.
    if (is_elsewhere ? !linked.insert(real).second : base_name(real) != base_name(file)) {
      continue;
    }
    if (base_name(file).starts_with(".nvmeext-")) {
      temporary.push_back(file);
      continue;
    }
    try {
      if (peek_header(file)) {
        found.snapshots.push_back({genealogy.summary_of(file), file, is_elsewhere});
      }
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::interrupted) {
        throw;
      }
      found.damaged.push_back({file, error.what()});
    }
  }
  link_in_order(found.snapshots, genealogy);
  found.leftovers = find_leftovers(std::move(temporary), found.snapshots);
  return found;
}

void warn_of_children(const std::string& file, Monitor& monitor) {
  const auto header_of = [](const std::string& path) -> std::optional<Header> {
    try {
      return peek_header(path);
    } catch (const Error&) {
      return std::nullopt;
    }
  };
  const auto status = path_status(file);
  const auto header = status && S_ISREG(status->st_mode) ? header_of(file) : std::nullopt;
  const std::string folder = parent_path(real_path(file));
  if (!header || !File::try_open(folder, O_RDONLY | O_DIRECTORY)) {
    return;
  }
  std::vector<std::string> children;
  for (const std::string& other : regular_files_in(folder)) {
    if (const auto child = header_of(other); child && child->parent_id == header->id) {
      children.push_back(base_name(other));
    }
  }
  if (!children.empty()) {
    monitor.warn(fmt::format(
        "{} is the parent of {}, which cannot be restored once it is overwritten; {} removes a snapshot and "
        "keeps its children whole",
        file, join(children, ", "), monitor.wording().command("prune")));
  }
}

}  // namespace nvmeext::snapshots
