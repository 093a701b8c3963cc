#include <nlohmann/json.hpp>

#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/nvmeext.hpp>

#include "boundary.hpp"
#include "report/documents.hpp"

using namespace nvmeext;
using namespace nvmeext::c;

// NOLINTNEXTLINE(readability-identifier-naming): the name is C's.
struct nvmeext_controller : Controller {};

namespace {

const Controller& opened(const nvmeext_controller* controller) { return required(controller, "controller"); }

std::vector<std::uint16_t> list_of(const uint16_t* cntlids, size_t count) {
  return count == 0 ? std::vector<std::uint16_t>()
                    : std::vector(&required(cntlids, "cntlids"), cntlids + count);
}

std::uint16_t narrow(const char* name, std::uint32_t value) {
  if (value > UINT16_MAX) {
    fail(ErrorKind::usage, "{} is {}, but must be from 0 to {}", name, value, UINT16_MAX);
  }
  return static_cast<std::uint16_t>(value);
}

}  // namespace

nvmeext_result nvmeext_list_json(char** json, nvmeext_error** error) {
  return guarded(error, [&] { hand_out(list_drives_json(), json); });
}

nvmeext_result nvmeext_open(const char* name, nvmeext_controller** controller, nvmeext_error** error) {
  return guarded(error, [&] {
    nvmeext_controller*& target = required(controller, "controller") = nullptr;
    target = new nvmeext_controller{open_controller(required_text(name, "name"))};
  });
}

void nvmeext_close(nvmeext_controller* controller) { delete controller; }

nvmeext_result nvmeext_info_json(nvmeext_controller* controller, uint32_t nsid, char** json,
                                 nvmeext_error** error) {
  return guarded(error, [&] { hand_out(describe_drive_json(opened(controller), unless_zero(nsid)), json); });
}

nvmeext_result nvmeext_identify(nvmeext_controller* controller, uint8_t cns, uint32_t nsid, uint16_t cntid,
                                uint8_t* page, nvmeext_error** error) {
  return guarded(error, [&] {
    copy_bytes(checked_identify(opened(controller), static_cast<Cns>(cns), nsid, cntid),
               {&required(page, "page"), identify_page_bytes});
  });
}

nvmeext_result nvmeext_identify_json(uint8_t cns, const uint8_t* page, char** json, nvmeext_error** error) {
  return guarded(error, [&] {
    hand_out(identify_json(static_cast<Cns>(cns), {&required(page, "page"), identify_page_bytes}), json);
  });
}

nvmeext_result nvmeext_list_namespaces(nvmeext_controller* controller, bool all, uint32_t** nsids,
                                       size_t* count, nvmeext_error** error) {
  return guarded(error, [&] {
    const std::vector<std::uint32_t> list =
        all ? allocated_namespaces(opened(controller)) : active_namespaces(opened(controller));
    uint32_t*& target = required(nsids, "nsids");
    required(count, "count") = list.size();
    target = static_cast<uint32_t*>(hand_out(list.data(), list.size() * sizeof(uint32_t)));
  });
}

nvmeext_result nvmeext_create_namespace(nvmeext_controller* controller,
                                        const nvmeext_namespace_request* request, uint32_t* nsid,
                                        nvmeext_error** error) {
  return guarded(error, [&] {
    const auto given = read_struct(&required(request, "request"));
    uint32_t& created = required(nsid, "nsid");
    NamespaceRequest wanted{.size_bytes = unless_zero(given.size_bytes),
                            .block_size = unless_zero(given.block_size),
                            .metadata_size = unless_zero(given.metadata_size),
                            .dps = unless_zero(given.dps),
                            .nmic = given.nmic};
    if (given.like != nullptr) {
      wanted = namespace_like({given.like}, wanted);
    }
    created = create_namespace(opened(controller), plan_namespace(opened(controller), wanted));
  });
}

nvmeext_result nvmeext_delete_namespace(nvmeext_controller* controller, uint32_t nsid,
                                        nvmeext_error** error) {
  return guarded(error, [&] { delete_namespace(opened(controller), nsid); });
}

nvmeext_result nvmeext_attach_namespace(nvmeext_controller* controller, uint32_t nsid,
                                        const uint16_t* cntlids, size_t count, nvmeext_error** error) {
  return guarded(error, [&] { attach_namespace(opened(controller), nsid, list_of(cntlids, count)); });
}

nvmeext_result nvmeext_detach_namespace(nvmeext_controller* controller, uint32_t nsid,
                                        const uint16_t* cntlids, size_t count, nvmeext_error** error) {
  return guarded(error, [&] { detach_namespace(opened(controller), nsid, list_of(cntlids, count)); });
}

nvmeext_result nvmeext_list_vfs_json(nvmeext_controller* controller, char** json, nvmeext_error** error) {
  return guarded(error, [&] { hand_out(dump_document(to_json(list_vfs(opened(controller)))), json); });
}

nvmeext_result nvmeext_provision_vf(nvmeext_controller* controller, const nvmeext_vf_request* request,
                                    nvmeext_error** error) {
  return guarded(error, [&] {
    const auto given = read_struct(&required(request, "request"));
    provision_vf(opened(controller), {narrow("vf", given.vf), narrow("queues", given.queues),
                                      narrow("interrupts", given.interrupts), unless_zero(given.nsid),
                                      optional_text(given.driver)});
  });
}

nvmeext_result nvmeext_release_vf(nvmeext_controller* controller, uint16_t vf, nvmeext_error** error) {
  return guarded(error, [&] { release_vf(opened(controller), vf); });
}
