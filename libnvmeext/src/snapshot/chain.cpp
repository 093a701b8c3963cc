#include "snapshot/chain.hpp"

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/zero.hpp"

namespace nvmeext::snapshots {
namespace {

/// Where the child says, or else beside it, as when a chain has been gathered into one folder.
std::string find_parent(const Header& child, const std::string& directory) {
  std::string recorded = directory + '/' + child.parent_path;
  std::string beside = directory + '/' + base_name(child.parent_path);
  return !path_status(recorded) && path_status(beside) ? beside : recorded;
}

}  // namespace

void Chain::open(const std::string& path, const std::string& parent, Monitor& monitor) {
  Layer& layer = layers_.emplace_back(path, monitor);
  layer.check_index(monitor);
  open_parents(layer.header(), path, parent_path(real_path(path)), parent, monitor);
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
  Layer& layer = layers_.emplace_back(path, monitor);
  if (layer.id() != child.parent_id) {
    fail(ErrorKind::refused, "{}, but {} has ID {}", wanted, path, to_hex(layer.id()));
  }
  Position{child_name, preamble_bytes}.require(same_geometry(child.source, layer.header().source),
                                               "its geometry is not its parent's");
  layer.check_index(monitor);
  open_parents(layer.header(), path, parent_path(real_path(path)), "", monitor);
}

std::vector<Footprint> Chain::footprints() const {
  std::vector<Footprint> all;
  for (const Layer& layer : layers_) {
    all.push_back(status_footprint(layer.file().status(), layer.file().name()));
  }
  return all;
}

std::optional<IndexEntry> Chain::data_from(std::uint64_t chunk) {
  Hash128 unknown{};
  unknown.fill(0xff);
  for (;;) {
    std::optional<IndexEntry> first;
    for (Layer& layer : layers_) {
      if (const auto patched = layer.patched_from(chunk); patched && (!first || *patched < first->chunk)) {
        first = {*patched, 0, unknown};
      }
      if (const auto entry = layer.entry_from(chunk); entry && (!first || entry->chunk < first->chunk)) {
        first = entry;
      }
    }
    if (!first || !first->is_empty()) {
      return first;
    }
    chunk = first->chunk + 1;
  }
}

void Chain::read_chunk(std::uint64_t chunk, MutableBytes data, MutableBytes metadata) {
  std::size_t count = 0;
  bool found = false;
  while (!found && count < layers_.size()) {
    Layer& layer = layers_[count++];
    if (const auto entry = layer.entry_from(chunk); entry && entry->chunk == chunk) {
      layer.read_chunk(*entry, data, metadata);
      found = true;
    }
  }
  if (!found) {
    fill(data, 0);
    fill_blank_metadata(layers_.front().header().source.metadata, metadata);
  }
  while (count > 0) {
    layers_[--count].patch_chunk(chunk, data, metadata);
  }
}

}  // namespace nvmeext::snapshots
