#pragma once

#include <optional>
#include <vector>

#include <nvmeext/device/controller.hpp>

#include "spec/io.hpp"

namespace nvmeext {

/// What a drive says that a deallocated block reads as.
enum class HoleValue { zeros, ones, unknown };

/// What reading and writing an active namespace depends on. Pages that the drive rejects count as zeros.
struct Namespace {
  Namespace(Controller owner, std::uint32_t id);

  std::uint32_t block_size() const { return identity.format().block_size; }
  std::uint64_t size_bytes() const { return identity.nsze * block_size(); }
  BlockFormat block_format() const {
    return {block_size(), metadata.size, identity.interleaved && metadata.size != 0};
  }
  HoleValue holes() const;
  bool write_protected() const { return bit(identity.nsattr, 0); }
  /// Announced by the drive, and not disabled by Linux, which knows of drives that get it wrong.
  bool has_write_zeroes() const;
  /// Fails unless the namespace is an array of blocks that can be written in any order.
  void require_plain_blocks() const;

  Controller controller;
  std::uint32_t nsid;
  std::uint8_t csi = 0;
  IdentifyNamespace identity;
  IdentifyNvmController nvm_controller;
  std::uint32_t tlbaag = 0;
  MetadataFormat metadata;
  bool dulbe = false;
  std::string directory;  ///< Its block device's directory in sysfs, or "".
  /// The raw pages CNS 01h, 00h, 05h and 06h, one after the other.
  std::vector<std::uint8_t> pages;
};

}  // namespace nvmeext
