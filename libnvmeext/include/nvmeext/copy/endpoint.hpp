#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace nvmeext {

/// A source or a destination.
struct Endpoint {
  /// A namespace's node, a controller's node (with `nsid`), a partition, another block device, a file, "-"
  /// for standard input or output, an NBD URI, or `emu:FILE`.
  std::string name;
  std::optional<std::uint32_t> nsid;
  /// Empty or "raw" for the bytes as they are; "snapshot"; or one of QEMU's formats, such as "qcow2".
  std::string format;
  /// For an incremental snapshot: its parent, if that is not where the snapshot says.
  std::string parent;
};

enum class EndpointType { nvme_namespace, partition, block_device, file, image, nbd, stream, snapshot };

/// What an endpoint turned out to be.
struct EndpointInfo {
  std::string name;
  /// "namespace", "partition", "block-device", "file", "image", "nbd", "stream" or "snapshot".
  std::string kind;
  std::string model;
  std::string serial;
  std::optional<std::uint32_t> nsid;
  std::optional<std::uint64_t> size_bytes;  ///< Unknown for a stream, and for a file yet to be made.
  std::uint32_t block_size = 512;           ///< 512 for what has no blocks of its own, such as a file.
  std::uint16_t metadata_size = 0;
  EndpointType type = EndpointType::file;  ///< `kind`, for programs.
};

}  // namespace nvmeext
