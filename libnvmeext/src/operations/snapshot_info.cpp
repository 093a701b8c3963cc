#include <nvmeext/snapshot/snapshot.hpp>

#include "base/text.hpp"
#include "snapshot/layer.hpp"

namespace nvmeext {

SnapshotInfo describe_snapshot(const std::string& file) {
  Monitor monitor({});
  const snapshots::Layer layer(file, monitor);
  const snapshots::Header& header = layer.header();
  return {.format_version = layer.version(),
          .id = to_hex(layer.id()),
          .parent_id = header.has_parent() ? to_hex(header.parent_id) : "",
          .parent = header.parent_path,
          .created_unix_seconds = header.created_unix_seconds,
          .source = header.source.info,
          .chunk_count = layer.end_mark().chunk_count,
          .data_bytes = layer.end_mark().data_bytes,
          .file_bytes = static_cast<std::uint64_t>(layer.file().status().st_size),
          .identify_pages = header.source.nvme.identify_pages};
}

}  // namespace nvmeext
