#include "device/namespace.hpp"

#include "base/fail.hpp"
#include "device/nodes.hpp"
#include "device/nsid.hpp"
#include "host/sysfs.hpp"
#include "spec/features.hpp"

namespace nvmeext {
namespace {

/// Whether the drive rejected the request, or Linux keeps it from this user.
bool is_withheld(const Error& error) {
  return error.kind() == ErrorKind::unsupported || (error.status() && error.status()->dnr()) ||
         error.errno_value() == EACCES;
}

std::vector<std::uint8_t> optional_page(const Controller& controller, Cns cns, std::uint32_t nsid) {
  try {
    return controller.identify(cns, nsid);
  } catch (const Error& error) {
    if (!is_withheld(error)) {
      throw;
    }
    return std::vector<std::uint8_t>(identify_page_bytes);
  }
}

bool reads_dulbe(const Controller& controller, std::uint32_t nsid) {
  try {
    return bit(controller.execute(get_features_command(Feature::error_recovery, nsid)), 16);
  } catch (const Error& error) {
    if (!is_withheld(error)) {
      throw;
    }
    return false;
  }
}

}  // namespace

Namespace::Namespace(Controller owner, std::uint32_t id) : controller(std::move(owner)), nsid(id) {
  require_active(controller, nsid);
  directory = namespace_directory(controller, nsid);
  csi = parse_namespace_descriptors(optional_page(controller, Cns::namespace_descriptors, nsid)).csi;
  const auto main_page = csi == 0 ? controller.identify(Cns::active_namespace, nsid)
                                  : optional_page(controller, Cns::active_namespace, nsid);
  const auto nvm_page = optional_page(controller, Cns::nvm_namespace, nsid);
  const auto nvm_controller_page = optional_page(controller, Cns::nvm_controller, 0);
  pages = controller.identify(Cns::controller);
  for (const auto* page : {&main_page, &nvm_page, &nvm_controller_page}) {
    pages.insert(pages.end(), page->begin(), page->end());
  }

  identity = parse_identify_namespace(main_page);
  nvm_controller = parse_identify_nvm_controller(nvm_controller_page);
  const IdentifyNvmNamespace nvm = parse_identify_nvm_namespace(nvm_page);
  tlbaag = nvm.tlbaag;
  metadata.size = identity.format().metadata_size;
  if (metadata.size != 0 && bits(identity.dps, 2, 0) != 0) {
    metadata.dps = static_cast<std::uint8_t>(bits(identity.dps, 3, 0));
    metadata.elbaf = nvm.elbaf[identity.format_index];
  }
  // NSFEAT bit 2: the drive has the Deallocated or Unwritten Logical Block error at all.
  dulbe = bit(identity.nsfeat, 2) && reads_dulbe(controller, nsid);
}

HoleValue Namespace::holes() const {
  const std::uint32_t drb = bits(identity.dlfeat, 2, 0);
  return drb == 1 ? HoleValue::zeros : drb == 2 ? HoleValue::ones : HoleValue::unknown;
}

bool Namespace::has_write_zeroes() const {
  // Linux sets no limits on a block device whose format it cannot handle.
  const bool disabled = !directory.empty() && sysfs::read_number(directory + "/size") != 0 &&
                        sysfs::read_number(directory + "/queue/write_zeroes_max_bytes") == 0;
  return bit(controller.identity().oncs, 3) && !disabled;
}

void Namespace::require_plain_blocks() const {
  const std::string what = fmt::format("namespace {} of {}", nsid, controller.name());
  if (csi != 0) {
    fail(ErrorKind::unsupported, "{} is {}; only the NVM Command Set's plain blocks can be mapped and copied",
         what,
         csi == 1   ? "a key-value namespace"
         : csi == 2 ? "zoned"
                    : fmt::format("of command set {}", csi));
  }
  if (block_size() == 0 || block_size() > 65536 || metadata.size > block_size() ||
      metadata.pi_size() > metadata.size) {
    fail(ErrorKind::unsupported,
         "{} has blocks of {} + {} bytes; the limit is 65536, with no more metadata than data", what,
         block_size(), metadata.size);
  }
  if (identity.nsze == 0 || identity.nsze > INT64_MAX / block_size()) {
    fail(ErrorKind::io, "{} reports {} blocks, which cannot be right", what, identity.nsze);
  }
}

}  // namespace nvmeext
