#include "device/sriov.hpp"

#include "base/fail.hpp"
#include "base/file.hpp"
#include "device/host_view.hpp"
#include "device/nodes.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {

Sriov::Sriov(const Controller& controller) {
  const std::string own = controller_directory(controller);
  if (!own.empty() && path_status(own + "/device/sriov_numvfs")) {
    directory_ = real_path(own + "/device");
  }
}

std::uint64_t Sriov::number(const char* attribute) const {
  return present() ? sysfs::read_number(path(attribute)).value_or(0) : 0;
}

std::string Sriov::vf_path(std::uint16_t vf, const char* attribute) const {
  return fmt::format("{}/virtfn{}/{}", directory_, vf - 1, attribute);
}

std::string Sriov::link_name(std::uint16_t vf, const char* link) const {
  return present() ? base_name(real_path(vf_path(vf, link))) : "";
}

void Sriov::describe(VirtualFunction& function) const {
  const std::uint16_t vf = function.secondary.vf;
  function.pci_address = link_name(vf, ".");
  function.driver = link_name(vf, "driver");
  // vfio-pci enables a device only while someone has it open.
  function.in_use =
      !function.driver.empty() && function.driver != "nvme" && sysfs::read_number(vf_path(vf, "enable")) != 0;
}

std::string Sriov::controller_of(std::uint16_t vf) const {
  const auto names = present() ? sysfs::list(vf_path(vf, "nvme")) : std::vector<std::string>();
  return names.empty() ? "" : real_path(vf_path(vf, "nvme/") + names[0]);
}

void Sriov::bind(std::uint16_t vf, const std::string& driver) const {
  sysfs::write_text(vf_path(vf, "driver_override"), driver);
  sysfs::write_text("/sys/bus/pci/drivers_probe", link_name(vf, "."));
  const auto is_ready = [&] {
    return driver != "nvme" || sysfs::read_text(controller_of(vf) + "/state") == "live";
  };
  if (link_name(vf, "driver") != driver || !wait_until(is_ready)) {
    fail(ErrorKind::io, "the driver {} did not take VF {}{}; the kernel's log says why", driver, vf,
         driver == "vfio-pci" && link_name(vf, "iommu_group").empty() ? ", which is in no IOMMU group" : "");
  }
}

void Sriov::unbind(std::uint16_t vf) const {
  if (!link_name(vf, "driver").empty()) {
    sysfs::write_text(vf_path(vf, "driver/unbind"), link_name(vf, "."));
  }
  sysfs::write_text(vf_path(vf, "driver_override"), "\n");
}

}  // namespace nvmeext
