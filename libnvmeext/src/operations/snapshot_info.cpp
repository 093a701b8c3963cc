#include "operations/snapshot_info.hpp"

#include "base/text.hpp"
#include "operations/run.hpp"

namespace nvmeext {

FullSnapshotInfo info_of(const snapshots::Summary& summary) {
  const snapshots::Header& header = summary.header;
  FullSnapshotInfo info{{.format_version = header.version,
                         .id = to_hex(header.id),
                         .parent_id = header.has_parent() ? to_hex(header.parent_id) : "",
                         .parent = header.parent_path,
                         .created_unix_seconds = header.created_unix_seconds,
                         .source = header.source.info,
                         .chunk_count = summary.end.chunk_count,
                         .data_bytes = summary.end.data_bytes,
                         .file_bytes = summary.file_bytes(),
                         .identify_pages = header.source.nvme.identify_pages}};
  for (const Range range : summary.lost) {
    info.unreadable.push_back(to_extent(range, info.source.block_size));
  }
  return info;
}

FullSnapshotInfo inspect_snapshot(const std::string& file) {
  Monitor monitor({});
  return info_of(snapshots::summarize(snapshots::Layer(file, monitor)));
}

SnapshotInfo describe_snapshot(const std::string& file) { return inspect_snapshot(file); }

}  // namespace nvmeext
