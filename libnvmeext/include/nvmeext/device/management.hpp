// Creating, deleting, attaching and detaching namespaces.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <nvmeext/device/controller.hpp>
#include <nvmeext/spec/management.hpp>

namespace nvmeext {

/// What is wanted of a new namespace. With no format given, it gets that of the drive's first active
/// namespace, or else the fastest one without metadata.
struct NamespaceRequest {
  /// Rounded up to blocks, and to the drive's granularity if there is room for that.
  std::optional<std::uint64_t> size_bytes;
  std::optional<std::uint64_t> nsze;  ///< Instead of `size_bytes`, and taken as it is.
  std::optional<std::uint64_t> ncap;
  std::optional<std::uint32_t> block_size;
  std::optional<std::uint16_t> metadata_size;
  std::optional<std::uint8_t> flbas;  ///< Instead of the two sizes.
  std::optional<std::uint8_t> dps;    ///< By default, no protection.
  std::uint8_t nmic = 0;
  std::optional<std::uint64_t> capacity_bytes;  ///< Instead of `ncap`, and rounded like `size_bytes`.
  std::optional<std::uint32_t> elbaf;           ///< The format must have this guard and storage tag size.
  std::uint32_t anagrpid = 0;
  std::uint16_t nvmsetid = 0;
  std::uint16_t endgid = 0;
  std::uint64_t lbstm = 0;
};

struct NamespacePlan {
  NamespaceFields fields;
  LbaFormat format;
};

/// Chooses the format and the size, and checks that there is room. It changes nothing.
NVMEEXT_API NamespacePlan plan_namespace(const Controller& controller, const NamespaceRequest& request);
/// Returns the new NSID.
NVMEEXT_API std::uint32_t create_namespace(const Controller& controller, const NamespacePlan& plan);

/// Refuses a namespace that is in use, and the broadcast NSID. A dry run makes the checks alone.
NVMEEXT_API void delete_namespace(const Controller& controller, std::uint32_t nsid, bool dry_run = false);
NVMEEXT_API void delete_all_namespaces(const Controller& controller, bool dry_run = false);

/// With no controllers named, both mean this one. They wait until Linux has seen the change. Attaching
/// what is attached does nothing. Returns the block device's node, or "" if there is none.
NVMEEXT_API std::string attach_namespace(const Controller& controller, std::uint32_t nsid,
                                         std::vector<std::uint16_t> cntlids = {}, bool dry_run = false);
/// Refuses a namespace that is in use.
NVMEEXT_API void detach_namespace(const Controller& controller, std::uint32_t nsid,
                                  std::vector<std::uint16_t> cntlids = {}, bool dry_run = false);

}  // namespace nvmeext
