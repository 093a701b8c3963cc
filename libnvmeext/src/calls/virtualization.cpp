// Secondary controllers and virtual functions.
#include <algorithm>

#include "calls/call.hpp"
#include "device/vf_report.hpp"
#include "report/documents.hpp"

namespace nvmeext {
namespace {

Answer call_primary_ctrl_caps(Call& call) {
  constexpr Cns cns = Cns::primary_controller_capabilities;
  const Controller& controller = call.controller();
  const auto page = controller.identify(
      cns, 0, call.number<std::uint16_t>("cntlid").value_or(controller.identity().cntlid));
  return call.output_format({"binary"}).empty() ? answer_of(decode_page(cns, page)) : answer_of(page);
}

Answer call_list_secondary(Call& call) {
  const Controller& controller = call.controller();
  const std::uint16_t least = call.number<std::uint16_t>("cntid").value_or(0);
  if (!call.output_format({"binary"}).empty()) {
    return answer_of(controller.identify(Cns::secondary_controller_list, 0, least));
  }
  std::vector<std::uint8_t> entries = secondary_list_entries(controller, least);
  const std::size_t most = call.number<std::uint32_t>("num_entries").value_or(UINT32_MAX);
  entries.resize(32 * std::min(entries.size() / 32, most));
  return answer_of(secondary_list_record(entries));
}

/// The plan has "driver" where the command takes a function away from its driver.
void confirm_virt_mgmt(Call& call, Json plan, std::uint16_t cntlid, bool goes_offline) {
  std::string action = fmt::format("send Virtualization Management for controller {}", cntlid);
  for (const VirtualFunction& function :
       goes_offline ? list_vfs(call.controller()).functions : std::vector<VirtualFunction>()) {
    if (function.secondary.cntlid == cntlid && function.secondary.online && !function.driver.empty()) {
      plan["driver"] = function.driver;
      action = fmt::format("take VF {} away from its driver, {}", function.secondary.vf, function.driver);
    }
  }
  call.confirm(plan, action);
}

Answer call_virt_mgmt(Call& call) {
  using Action = VirtualizationAction;
  const auto action = call.choice<Action>("act", {{"primary", Action::primary_allocation},
                                                  {"offline", Action::offline},
                                                  {"assign", Action::assign},
                                                  {"online", Action::online}});
  const ResourceType type =
      call.has("rt")
          ? call.choice<ResourceType>("rt", {{"vq", ResourceType::queues}, {"vi", ResourceType::interrupts}})
          : ResourceType::queues;
  const bool counts = action == Action::assign || action == Action::primary_allocation;
  const std::uint16_t asked = call.number<std::uint16_t>("nr").value_or(0);
  if (counts ? !call.has("nr") : asked != 0) {
    fail(ErrorKind::usage,
         "{} is required for the actions assign and primary, and not allowed for the others",
         call.name("nr"));
  }
  if (action != Action::primary_allocation && !call.has("cntlid")) {
    fail(ErrorKind::usage, "{} is missing: it names the secondary controller", call.name("cntlid"));
  }
  const Controller& controller = call.controller();
  const std::uint16_t cntlid = call.number<std::uint16_t>("cntlid").value_or(controller.identity().cntlid);
  Json document{{"cntlid", cntlid},
                {"act", static_cast<unsigned>(action)},
                {"rt", static_cast<unsigned>(type)},
                {"nr", asked},
                {"dry_run", call.on("dry_run")}};
  if (!call.on("dry_run")) {
    if (call.has("on_plan")) {
      confirm_virt_mgmt(call, document, cntlid, action == Action::offline);
    }
    document["nrm"] = manage_virtualization(controller, action, cntlid, type, asked);
  }
  return {std::move(document)};
}

Answer call_vf_list(Call& call) { return {to_json(list_vfs(call.controller()))}; }

/// The setting "vf", or 0 where "cntlid" takes its place.
std::uint16_t chosen_vf(const Call& call) {
  if (call.has("vf") == call.has("cntlid")) {
    fail(ErrorKind::usage, "{} is missing, or {} in its place; give one of them", call.name("vf"),
         call.name("cntlid"));
  }
  return call.number<std::uint16_t>("vf").value_or(0);
}

/// `change` takes the steps, or in a dry run only lists them.
Answer change_vf(Call& call, const char* verb, std::uint16_t vf,
                 const std::function<std::vector<std::string>(bool dry_run)>& change) {
  const Controller& controller = call.controller();
  const bool dry_run = call.on("dry_run");
  const auto cntlid = call.number<std::uint16_t>("cntlid");
  const bool plans = dry_run || call.has("on_plan");
  std::vector<std::string> steps = change(plans);
  if (plans && !dry_run && !steps.empty()) {
    call.confirm(
        {{cntlid ? "cntlid" : "vf", cntlid.value_or(vf)}, {"steps", steps}},
        fmt::format("{} {} {} of {} (serial {}): {}", verb, cntlid ? "controller" : "VF", cntlid.value_or(vf),
                    controller.identity().mn, controller.identity().sn, join(steps, "; ")));
    steps = change(false);
  }
  std::vector<VirtualFunction> functions = list_vfs(controller).functions;
  std::erase_if(functions, [&](const VirtualFunction& function) {
    return cntlid ? function.secondary.cntlid != *cntlid : function.secondary.vf != vf;
  });
  Json document = to_json(functions.at(0));
  document.update({{"steps", steps}, {"dry_run", dry_run}});
  return {std::move(document)};
}

Answer call_vf_provision(Call& call) {
  const VfRequest request{chosen_vf(call), call.required_number<std::uint16_t>("queues"),
                          call.required_number<std::uint16_t>("interrupts"),
                          call.number<std::uint32_t>("nsid"), call.text("driver").value_or("")};
  return change_vf(call, "provision", request.vf, [&](bool dry_run) {
    return call.has("cntlid")
               ? provision_secondary(call.controller(), call.required_number<std::uint16_t>("cntlid"),
                                     request, dry_run)
               : provision_vf(call.controller(), request, dry_run);
  });
}

Answer call_vf_release(Call& call) {
  const auto vf = chosen_vf(call);
  return change_vf(call, "release", vf, [&](bool dry_run) {
    return call.has("cntlid")
               ? release_secondary(call.controller(), call.required_number<std::uint16_t>("cntlid"), dry_run)
               : release_vf(call.controller(), vf, dry_run);
  });
}

}  // namespace

std::vector<CallSpec> virtualization_calls() {
  using P = Parameter;
  const P dry_run{"dry_run", P::toggle};
  const P on_plan{"on_plan", P::callback};
  const P vf{"vf", P::number};
  return {
      page_call("primary-ctrl-caps", call_primary_ctrl_caps, {{"cntlid", P::number}}),
      page_call("list-secondary", call_list_secondary, {{"cntid", P::number}, {"num_entries", P::number}}),
      device_call("virt-mgmt", call_virt_mgmt,
                  {{"act", P::choice},
                   {"cntlid", P::number},
                   {"rt", P::choice},
                   {"nr", P::number},
                   dry_run,
                   on_plan}),
      device_call("vf list", call_vf_list),
      device_call("vf provision", call_vf_provision,
                  {vf,
                   {"cntlid", P::number},
                   {"queues", P::number},
                   {"interrupts", P::number},
                   nsid_parameter(),
                   {"driver", P::text, "bind"},
                   dry_run,
                   on_plan}),
      device_call("vf release", call_vf_release, {vf, {"cntlid", P::number}, dry_run, on_plan})};
}

}  // namespace nvmeext
