#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <nvmeext/device/transport.hpp>
#include <nvmeext/spec/identify.hpp>

namespace nvmeext {

/// A controller behind a Transport. Copies share the transport. open_controller() makes one from a name.
class NVMEEXT_API Controller {
 public:
  /// Sends Identify Controller. `name` is for messages; `nsid` is the namespace that the name stands for.
  Controller(std::shared_ptr<Transport> transport, std::string name, std::optional<std::uint32_t> nsid = {});

  const std::string& name() const { return name_; }
  /// The namespace whose node was opened; nothing for a controller's own node.
  std::optional<std::uint32_t> nsid() const { return nsid_; }
  /// Identify Controller, as it was at opening.
  const IdentifyController& identity() const { return identity_; }
  Transport& transport() const { return *transport_; }

  /// The timeout of every later command; 0 leaves each its own.
  void set_timeout_ms(std::uint32_t timeout_ms) { timeout_ms_ = timeout_ms; }

  /// Sends a command and returns DW0. A status other than success becomes an Error, whose kind is
  /// `unsupported` where the controller does not know the command or a field of it. A command that is
  /// safe to repeat is repeated after a passing failure, and waits through a reset or a change of path.
  std::uint32_t execute(const Command& command, std::span<std::uint8_t> data = {},
                        std::span<std::uint8_t> metadata = {}) const;

  /// One raw Identify page. A CNS that the controller is too old to tell from another is not sent.
  std::vector<std::uint8_t> identify(Cns cns, std::uint32_t nsid = 0, std::uint16_t cntid = 0) const;
  /// The same, but nothing where the controller rejects the page.
  std::optional<std::vector<std::uint8_t>> try_identify(Cns cns, std::uint32_t nsid = 0,
                                                        std::uint16_t cntid = 0) const;

 private:
  std::shared_ptr<Transport> transport_;
  std::string name_;
  std::optional<std::uint32_t> nsid_;
  IdentifyController identity_;
  std::uint32_t timeout_ms_ = 0;
};

}  // namespace nvmeext
