#include "snapshot/chain.hpp"

#include <filesystem>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "snapshot/folder_lock.hpp"

namespace nvmeext::snapshots {

History::History(std::deque<Layer>& layers, std::uint64_t chunk) {
  for (Layer& layer : layers) {
    const std::vector<IndexEntry> entries = layer.entries_of(chunk);
    for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry) {
      steps_.push_back({&layer, *entry});
    }
    if (!entries.empty() && entries.front().is_whole()) {
      break;
    }
  }
  std::reverse(steps_.begin(), steps_.end());
}

std::uint64_t History::patch_cost() const {
  std::uint64_t cost = 0;
  for (const Step& step : steps_) {
    cost += step.entry.is_whole() ? 0 : cost_of_patch(step.entry.data_bytes);
  }
  return cost;
}

std::vector<Range> History::read(const ChunkView& into) const {
  if (!starts_whole()) {
    into.blank(into.range);
  }
  ChunkDecoder decoder;
  std::vector<Range> covered;
  for (const auto& [layer, entry] : steps_) {
    const Change change = layer->read_change(entry);
    change.apply(decoder, into);
    if (covered.empty() || !starts_whole()) {
      covered.insert(covered.end(), change.covered().begin(), change.covered().end());
    }
  }
  return normalized(std::move(covered));
}

std::optional<IndexEntry> last_entry_from(std::deque<Layer>& layers, std::uint64_t chunk) {
  std::optional<IndexEntry> first;
  for (auto layer = layers.begin(); layer != layers.end() && !(first && first->chunk == chunk); ++layer) {
    if (const auto entry = layer->last_entry_from(chunk); entry && (!first || entry->chunk < first->chunk)) {
      first = entry;
    }
  }
  return first;
}

/// Where the child says, or else beside it, as when a chain has been gathered into one folder.
std::string find_parent(const Header& child, const std::string& directory) {
  std::string recorded = directory + '/' + child.parent_path;
  std::string beside = directory + '/' + base_name(child.parent_path);
  return !path_status(recorded) && path_status(beside) ? beside : recorded;
}

std::string path_to_parent(const std::string& parent, const std::string& directory) {
  return std::filesystem::path(real_path(parent)).lexically_relative(directory).string();
}

void Chain::lock_folder_of(const std::string& path, Monitor& monitor) {
  if (const std::string folder = parent_path(final_path(path)); !locks_.contains(folder)) {
    locks_.emplace(folder, lock_for_use(folder, monitor));
  }
}

Layer& Chain::add_layer(const std::string& path, Monitor& monitor) {
  lock_folder_of(path, monitor);
  Layer& layer = layers_.emplace_back(path, monitor);
  layer.find_patches(monitor);
  return layer;
}

void Chain::open(const std::string& path, const std::string& parent, Monitor& monitor) {
  open_parents(add_layer(path, monitor).header(), path, parent_path(real_path(path)), parent, monitor);
}

void Chain::open_parents(const Header& child, const std::string& child_name, const std::string& directory,
                         const std::string& parent, Monitor& monitor) {
  if (!child.has_parent()) {
    if (!parent.empty()) {
      fail(ErrorKind::usage, "{} is a full snapshot, and has no parent", child_name);
    }
    return;
  }
  has_outer_child_ = has_outer_child_ || layers_.empty();
  const std::string path = parent.empty() ? find_parent(child, directory) : parent;
  const std::string wanted =
      fmt::format("{} needs its parent, the snapshot with ID {}", child_name, to_hex(child.parent_id));
  if (!path_status(path)) {
    // The option names the first parent alone.
    const bool is_first = layers_.empty() || (&child == &layers_.front().header() && !has_outer_child_);
    fail(ErrorKind::refused,
         "{}, but {} is missing; put the parent, or a symbolic link to it, in that place{}", wanted, path,
         is_first ? monitor.wording().advise({"source_parent", "can also say where it is now"}) : "");
  }
  if (layers_.size() == most_chain_length) {
    fail(ErrorKind::damaged, "the chain of {} has more than {} files", child_name, most_chain_length);
  }
  const Layer& layer = add_layer(path, monitor);
  if (layer.id() != child.parent_id) {
    fail(ErrorKind::refused, "{}, but {} has ID {}", wanted, path, to_hex(layer.id()));
  }
  Position{child_name, preamble_bytes}.require(same_geometry(child.source, layer.header().source),
                                               "its geometry is not its parent's");
  open_parents(layer.header(), path, parent_path(real_path(path)), "", monitor);
}

std::vector<Footprint> Chain::footprints() const {
  std::vector<Footprint> all;
  for (const Layer& layer : layers_) {
    all.push_back(status_footprint(layer.file().status(), layer.file().name()));
  }
  return all;
}

void Chain::check_indexes(Monitor& monitor) {
  for (Layer& layer : layers_) {
    layer.check_index(monitor);
  }
}

std::optional<std::uint64_t> Chain::data_from(std::uint64_t chunk) {
  while (const auto entry = last_entry_from(layers_, chunk)) {
    if (!entry->is_empty()) {
      return entry->chunk;
    }
    chunk = entry->chunk + 1;
  }
  return std::nullopt;
}

}  // namespace nvmeext::snapshots
