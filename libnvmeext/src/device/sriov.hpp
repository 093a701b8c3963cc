#pragma once

#include <string>

#include <nvmeext/device/virtualization.hpp>

namespace nvmeext {

/// The PCI side of SR-IOV, in sysfs.
class Sriov {
 public:
  /// A controller that is not on PCI, or has no SR-IOV, gives one that is not `present`.
  explicit Sriov(const Controller& controller);

  bool present() const { return !directory_.empty(); }
  /// A file of the physical function.
  std::string path(const char* attribute) const { return directory_ + '/' + attribute; }
  std::uint64_t number(const char* attribute) const;
  /// A file of a virtual function.
  std::string vf_path(std::uint16_t vf, const char* attribute) const;

  /// Fills in the address, the driver and whether it is in use.
  void describe(VirtualFunction& function) const;
  /// The sysfs directory of the function's NVMe controller, if this host drives it; otherwise "".
  std::string controller_of(std::uint16_t vf) const;

  void bind(std::uint16_t vf, const std::string& driver) const;
  void unbind(std::uint16_t vf) const;

 private:
  std::string link_name(std::uint16_t vf, const char* link) const;

  std::string directory_;
};

}  // namespace nvmeext
