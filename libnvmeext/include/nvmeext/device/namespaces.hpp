// Which namespaces and controllers there are.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <nvmeext/device/controller.hpp>

namespace nvmeext {

enum class NsidState {
  invalid,      ///< 0, or above the controller's NN.
  broadcast,    ///< FFFFFFFFh.
  unallocated,  ///< Valid, but no such namespace exists.
  inactive,     ///< It exists, but is not attached to this controller.
  active,
};

NVMEEXT_API const char* to_string(NsidState state) noexcept;
NVMEEXT_API NsidState classify_nsid(const Controller& controller, std::uint32_t nsid);

/// `nsid` if given, otherwise that of the node that was opened.
NVMEEXT_API std::uint32_t chosen_nsid(const Controller& controller, std::optional<std::uint32_t> nsid);

/// Controller::identify(), but a page of a namespace that does not exist, or is not attached, is an error
/// that says so, where the drive would give zeros.
NVMEEXT_API std::vector<std::uint8_t> checked_identify(const Controller& controller, Cns cns,
                                                       std::uint32_t nsid, std::uint16_t cntid = 0);

/// The namespaces attached to this controller. Without CNS 02h, each NSID is probed.
NVMEEXT_API std::vector<std::uint32_t> active_namespaces(const Controller& controller);
/// All that exist in the subsystem.
NVMEEXT_API std::vector<std::uint32_t> allocated_namespaces(const Controller& controller);
/// The subsystem's controllers, or those that a namespace is attached to.
NVMEEXT_API std::vector<std::uint16_t> list_controllers(const Controller& controller,
                                                        std::optional<std::uint32_t> nsid = {});

}  // namespace nvmeext
