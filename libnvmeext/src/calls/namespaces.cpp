// Creating, deleting, attaching and detaching namespaces.
#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/overview.hpp>

#include "calls/call.hpp"
#include "report/documents.hpp"

namespace nvmeext {
namespace {

std::string drive_in_words(const Controller& controller) {
  return fmt::format("{} ({}, serial {})", controller.name(), controller.identity().mn,
                     controller.identity().sn);
}

std::string namespace_in_words(const Controller& controller, std::uint32_t nsid) {
  const bool active = classify_nsid(controller, nsid) == NsidState::active;
  try {
    const IdentifyNamespace space = parse_identify_namespace(
        controller.identify(active ? Cns::active_namespace : Cns::allocated_namespace, nsid));
    return fmt::format("namespace {} ({})", nsid, format_size(space.nsze * space.format().block_size));
  } catch (const Error&) {
    // A namespace of another command set has no such page.
    return fmt::format("namespace {}", nsid);
  }
}

std::vector<std::uint16_t> named_controllers(Call& call) {
  const std::string text = call.text("cntlids").value_or(std::to_string(call.controller().identity().cntlid));
  std::vector<std::uint16_t> cntlids;
  for (const std::string_view word : split(text, ',')) {
    cntlids.push_back(static_cast<std::uint16_t>(parse_number(trim(word), call.name("cntlids"), UINT16_MAX)));
  }
  return cntlids;
}

std::string controllers_in_words(const std::vector<std::uint16_t>& cntlids) {
  std::string text = cntlids.size() == 1 ? "controller" : "controllers";
  for (const std::uint16_t cntlid : cntlids) {
    text += fmt::format(" {}", cntlid);
  }
  return text;
}

Answer change_answer(const Call& call, Json document, std::string action) {
  document["dry_run"] = call.on("dry_run");
  return {.document = std::move(document), .action = std::move(action)};
}

/// nvme-cli's --nsze-si or --ncap-si: bytes with a unit that counts in 1000s, and blocks without one.
void read_si(const Call& call, const std::string& key, std::optional<std::uint64_t>& size_bytes,
             std::optional<std::uint64_t>& blocks) {
  const auto text = call.text(key);
  if (text && (size_bytes || blocks)) {
    fail(ErrorKind::usage, "{} and another option give the same size; give one of them", call.name(key));
  }
  if (text && to_number(*text)) {
    blocks = to_number(*text);
  } else if (text) {
    const bool bare_unit =
        !text->empty() && std::string_view("kKmMgGtTpP").find(text->back()) != std::string_view::npos;
    size_bytes = parse_size(bare_unit ? *text + "B" : *text, call.name(key));
  }
}

NamespaceRequest read_request(const Call& call) {
  const auto block_size = call.size("block_size");
  if (block_size && *block_size > UINT32_MAX) {
    fail(ErrorKind::usage, "{} is {}, which no format has", call.name("block_size"), *block_size);
  }
  NamespaceRequest request{
      .size_bytes = call.size("size_bytes"),
      .nsze = call.number<std::uint64_t>("nsze"),
      .ncap = call.number<std::uint64_t>("ncap"),
      .block_size = block_size ? std::optional(static_cast<std::uint32_t>(*block_size)) : std::nullopt,
      .metadata_size = call.number<std::uint16_t>("metadata_size"),
      .flbas = call.number<std::uint8_t>("flbas"),
      .dps = call.number<std::uint8_t>("dps"),
      .nmic = call.number<std::uint8_t>("nmic").value_or(0),
      .anagrpid = call.number<std::uint32_t>("anagrp_id").value_or(0),
      .nvmsetid = call.number<std::uint16_t>("nvmset_id").value_or(0),
      .endgid = call.number<std::uint16_t>("endg_id").value_or(0),
      .lbstm = call.number<std::uint64_t>("lbstm").value_or(0)};
  read_si(call, "nsze_si", request.size_bytes, request.nsze);
  read_si(call, "ncap_si", request.capacity_bytes, request.ncap);
  if (!request.size_bytes && !request.nsze && !call.has("like")) {
    fail(ErrorKind::usage, "a new namespace needs a size: give {}, {} or {}", call.name("size_bytes"),
         call.name("like"), call.name("nsze"));
  }
  return call.has("like") ? namespace_like({call.required_text("like")}, request) : request;
}

Answer call_create_ns(Call& call) {
  const Controller& controller = call.controller();
  const NamespaceRequest request = read_request(call);
  const NamespacePlan plan = plan_namespace(controller, request);
  const std::uint64_t size_bytes = plan.fields.nsze * plan.format.block_size;
  const std::uint64_t requested_bytes = request.size_bytes.value_or(size_bytes);
  const bool attach = call.on("attach");
  Json document = to_json(plan);
  document["requested_bytes"] = requested_bytes;
  if (requested_bytes != size_bytes) {
    call.warn(fmt::format(
        "the size is rounded up from {} to {} bytes, to suit the blocks and the drive's granularity",
        requested_bytes, size_bytes));
  }
  std::string what = "a namespace";
  std::string node;
  const auto action = [&] {
    return fmt::format("create {} of {} ({} blocks of {} + {} bytes) on {}{}{}", what,
                       format_size(size_bytes), plan.fields.nsze, plan.format.block_size,
                       plan.format.metadata_size, drive_in_words(controller), attach ? ", and attach it" : "",
                       node.empty() ? "" : " as " + node);
  };
  if (!call.on("dry_run")) {
    call.confirm(document, action());
    const std::uint32_t nsid = create_namespace(controller, plan);
    what = fmt::format("namespace {}", nsid);
    try {
      node = attach ? attach_namespace(controller, nsid) : "";
    } catch (const Error& error) {
      throw Error(ErrorKind::io, fmt::format("{} was created, but not attached: {}", what, error.what()),
                  error.errno_value(), error.status());
    }
    document.update({{"nsid", nsid}, {"attached", attach}, {"node", node}});
  }
  return change_answer(call, document, action());
}

Answer call_delete_ns(Call& call) {
  const Controller& controller = call.controller();
  const std::uint32_t named = call.number<std::uint32_t>("nsid").value_or(broadcast_nsid);
  const bool all = call.on("all");
  if (all && named != broadcast_nsid) {
    fail(ErrorKind::usage, "{} and {} {} contradict each other", call.name("all"), call.name("nsid"), named);
  }
  if (!all && call.has("nsid") && named == broadcast_nsid) {
    fail(ErrorKind::refused, "NSID 0xffffffff would delete every namespace of {}; {} asks for that",
         controller.name(), call.name("all"));
  }
  const std::vector<std::uint32_t> nsids = all ? allocated_namespaces(controller) : std::vector{call.nsid()};
  const auto remove = [&](bool dry_run) {
    all ? delete_all_namespaces(controller, dry_run) : delete_namespace(controller, nsids[0], dry_run);
  };
  remove(true);
  std::vector<std::string> victims;
  victims.reserve(nsids.size());
  for (const std::uint32_t nsid : nsids) {
    victims.push_back(namespace_in_words(controller, nsid));
  }
  const std::string action =
      fmt::format("delete {} of {}, with all data", victims.empty() ? "no namespace" : join(victims, ", "),
                  drive_in_words(controller));
  const Json document{{"nsids", nsids}};
  if (!call.on("dry_run")) {
    call.confirm(document, action);
    remove(false);
  }
  return change_answer(call, document, action);
}

Answer call_attach_ns(Call& call) {
  const std::uint32_t nsid = call.nsid();
  const std::vector<std::uint16_t> cntlids = named_controllers(call);
  const std::string action = fmt::format("attach namespace {} to {}", nsid, controllers_in_words(cntlids));
  Json document{{"nsid", nsid}, {"cntlids", cntlids}};
  if (call.has("on_plan") && !call.on("dry_run")) {
    attach_namespace(call.controller(), nsid, cntlids, true);
    call.confirm(document, action);
  }
  const std::string node = attach_namespace(call.controller(), nsid, cntlids, call.on("dry_run"));
  document["node"] = node;
  return change_answer(call, document, node.empty() ? action : action + ", as " + node);
}

Answer call_detach_ns(Call& call) {
  const Controller& controller = call.controller();
  const std::uint32_t nsid = call.nsid();
  const std::vector<std::uint16_t> cntlids = named_controllers(call);
  detach_namespace(controller, nsid, cntlids, true);
  const std::string action = fmt::format("detach {} of {} from {}", namespace_in_words(controller, nsid),
                                         drive_in_words(controller), controllers_in_words(cntlids));
  const Json document{{"nsid", nsid}, {"cntlids", cntlids}};
  if (!call.on("dry_run")) {
    call.confirm(document, action);
    detach_namespace(controller, nsid, cntlids);
  }
  return change_answer(call, document, action);
}

}  // namespace

std::vector<CallSpec> namespace_calls() {
  using P = Parameter;
  const P dry_run{"dry_run", P::toggle};
  const P on_plan{"on_plan", P::callback};
  const std::vector<P> attachment{nsid_parameter(), {"cntlids", P::numbers, "controllers"}, dry_run, on_plan};
  return {device_call("create-ns", call_create_ns,
                      {{"size_bytes", P::number, "size"},
                       {"like", P::text},
                       {"block_size", P::number},
                       {"metadata_size", P::number},
                       {"attach", P::toggle},
                       {"nsze", P::number},
                       {"ncap", P::number},
                       {"flbas", P::number},
                       {"dps", P::number},
                       {"nmic", P::number},
                       {"nsze_si", P::text},
                       {"ncap_si", P::text},
                       {"anagrp_id", P::number},
                       {"nvmset_id", P::number},
                       {"endg_id", P::number},
                       {"lbstm", P::number},
                       dry_run,
                       on_plan}),
          device_call("delete-ns", call_delete_ns, {nsid_parameter(), {"all", P::toggle}, dry_run, on_plan}),
          device_call("attach-ns", call_attach_ns, attachment),
          device_call("detach-ns", call_detach_ns, attachment)};
}

}  // namespace nvmeext
