// The overviews, and the Identify pages.
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/overview.hpp>

#include "base/file.hpp"
#include "base/range.hpp"
#include "calls/call.hpp"
#include "calls/logs.hpp"
#include "operations/run.hpp"
#include "report/documents.hpp"

namespace nvmeext {
namespace {

Answer call_list(Call& /*call*/) {
  Answer answer{Json::parse(list_drives_json())};
  std::vector<std::string> messages;
  for (const Json& error : answer.document.at("errors")) {
    messages.push_back(error.at("message").get<std::string>());
  }
  if (!messages.empty()) {
    answer.shortfall = Error(ErrorKind::io, join(messages, "; "));
  }
  return answer;
}

Answer call_info(Call& call) {
  if (!call.has_controller()) {
    const std::string name = call.required_text("device");
    if (const auto status = path_status(name); status && S_ISREG(status->st_mode)) {
      return {to_json(inspect_snapshot(name))};
    }
  }
  return {Json::parse(describe_drive_json(call.controller(), call.number<std::uint32_t>("nsid")))};
}

bool wants_raw_page(const Call& call) { return !call.output_format({"binary"}).empty(); }

void warn_of_doubt(const Call& call, Cns cns, Bytes page) {
  if (const std::string doubt = doubt_about(cns, page); !doubt.empty()) {
    call.warn(doubt);
  }
}

Answer page_answer(const Call& call, Cns cns, Bytes page, std::optional<std::size_t> format_count = {}) {
  if (wants_raw_page(call)) {
    return answer_of(page);
  }
  Record record = decode_page(cns, page, format_count);
  if (call.on("vendor_specific")) {
    record.push_back(vendor_specific_item(cns, page));
  }
  return answer_of(std::move(record));
}

template <Cns Page>
Answer call_controller_page(Call& call) {
  return page_answer(call, Page, call.controller().identify(Page));
}

template <Cns Page>
Answer call_namespace_page(Call& call) {
  const std::uint32_t nsid = call.nsid();
  const Cns cns = call.on("allocated") ? Cns::allocated_namespace : Page;
  const auto page = checked_identify(call.controller(), cns, nsid);
  if (Page == Cns::active_namespace) {
    warn_of_doubt(call, cns, page);
  }
  std::optional<std::size_t> format_count;
  if (Page == Cns::nvm_namespace && !wants_raw_page(call)) {
    format_count =
        parse_identify_namespace(call.controller().identify(Cns::active_namespace, nsid)).formats.size();
  }
  return page_answer(call, cns, page, format_count);
}

Answer call_list_ns(Call& call) {
  const Controller& controller = call.controller();
  const std::uint32_t least = std::max(call.number<std::uint32_t>("nsid").value_or(1), 1U);
  const bool all = call.on("all");
  if (wants_raw_page(call)) {
    return answer_of(
        controller.identify(all ? Cns::allocated_namespace_list : Cns::active_namespace_list, least - 1));
  }
  std::vector<std::uint32_t> nsids = all ? allocated_namespaces(controller) : active_namespaces(controller);
  std::erase_if(nsids, [&](std::uint32_t nsid) { return nsid < least; });
  return answer_of(namespace_list_record(nsids));
}

Answer call_list_ctrl(Call& call) {
  const Controller& controller = call.controller();
  const auto nsid = call.number<std::uint32_t>("nsid");
  const std::uint16_t least = call.number<std::uint16_t>("cntid").value_or(0);
  std::vector<std::uint16_t> cntlids = list_controllers(controller, nsid);
  if (wants_raw_page(call)) {
    return answer_of(controller.identify(nsid ? Cns::attached_controller_list : Cns::controller_list,
                                         nsid.value_or(0), least));
  }
  std::erase_if(cntlids, [&](std::uint16_t cntlid) { return cntlid < least; });
  return answer_of(controller_list_record(cntlids));
}

Cns page_kind(const std::string& kind) {
  std::vector<std::string> names;
  for (const auto& [name, cns] : page_kinds()) {
    if (kind == name) {
      return cns;
    }
    names.emplace_back(name);
  }
  for (const LogPage& log : log_pages()) {
    names.emplace_back(log.command);
  }
  fail(ErrorKind::usage, "kind takes one of {}; not '{}'", join(names, ", "), kind);
}

/// The dump to decode, and its name for messages.
std::pair<std::string, std::string> given_dump(const Call& call) {
  if (call.has("file") == call.has("dump")) {
    fail(ErrorKind::usage, "decode needs either 'file' or 'dump'");
  }
  const auto name = call.text("file");
  if (!name) {
    return {call.required_text("dump"), "the dump"};
  }
  const File file =
      *name == "-" ? File::duplicate(STDIN_FILENO, "standard input") : File::open(*name, O_RDONLY);
  return {read_whole_file(file, mib), file.name()};
}

Answer call_decode(Call& call) {
  const std::string kind = call.required_text("kind");
  for (const LogPage& log : log_pages()) {
    if (kind == log.command) {
      const auto [dump, name] = given_dump(call);
      return log_answer(call, log, parse_log_dump(log, dump, name));
    }
  }
  const Cns cns = page_kind(kind);
  const auto [dump, name] = given_dump(call);
  const std::vector<std::uint8_t> page = parse_page_dump(cns, dump, name);
  warn_of_doubt(call, cns, page);
  return page_answer(call, cns, page);
}

}  // namespace

std::vector<std::string> log_kinds() {
  std::vector<std::string> kinds;
  for (const LogPage& log : log_pages()) {
    kinds.emplace_back(log.command);
  }
  return kinds;
}

std::span<const std::pair<const char*, Cns>> page_kinds() {
  static constexpr std::array<std::pair<const char*, Cns>, 11> kinds{{
      {"id-ctrl", Cns::controller},
      {"nvm-id-ctrl", Cns::nvm_controller},
      {"id-ns", Cns::active_namespace},
      {"nvm-id-ns", Cns::nvm_namespace},
      {"cmdset-ind-id-ns", Cns::independent_namespace},
      {"ns-descs", Cns::namespace_descriptors},
      {"id-ns-granularity", Cns::namespace_granularity_list},
      {"list-ns", Cns::active_namespace_list},
      {"list-ctrl", Cns::controller_list},
      {"primary-ctrl-caps", Cns::primary_controller_capabilities},
      {"list-secondary", Cns::secondary_controller_list},
  }};
  return kinds;
}

std::vector<CallSpec> identify_calls() {
  using P = Parameter;
  const P nsid = nsid_parameter();
  const P vendor{"vendor_specific", P::toggle};
  return {
      {"list", call_list, {}},
      device_call("info", call_info, {nsid}),
      page_call("id-ctrl", call_controller_page<Cns::controller>, {vendor}),
      page_call("nvm-id-ctrl", call_controller_page<Cns::nvm_controller>),
      page_call("id-ns", call_namespace_page<Cns::active_namespace>,
                {nsid, {"allocated", P::toggle}, vendor}),
      page_call("nvm-id-ns", call_namespace_page<Cns::nvm_namespace>, {nsid}),
      page_call("cmdset-ind-id-ns", call_namespace_page<Cns::independent_namespace>, {nsid}),
      page_call("ns-descs", call_namespace_page<Cns::namespace_descriptors>, {nsid}),
      page_call("id-ns-granularity", call_controller_page<Cns::namespace_granularity_list>),
      page_call("list-ns", call_list_ns, {nsid, {"all", P::toggle}}),
      page_call("list-ctrl", call_list_ctrl, {nsid, {"cntid", P::number}}),
      {"decode",
       call_decode,
       {{"kind", P::text, ""}, {"file", P::text, ""}, {"dump", P::bytes, ""}, {"output_format", P::text}}}};
}

}  // namespace nvmeext
