// Finding bad blocks, and repairing them.
#include "calls/copies.hpp"
#include "damage/repair.hpp"
#include "damage/scan.hpp"

namespace nvmeext {
namespace {

std::uint64_t blocks_in(const Json& extents) {
  std::uint64_t blocks = 0;
  for (const Json& extent : extents) {
    blocks += extent.at("blocks").get<std::uint64_t>();
  }
  return blocks;
}

Answer call_scan(Call& call) {
  Answer answer;
  const bool as_mapfile = !call.output_format({"ddrescue"}).empty();
  answer.document = perform_scan(source_of(call), options_of(call), as_mapfile ? &answer.output : nullptr);
  if (const std::uint64_t blocks = blocks_in(answer.document.at("unreadable")); blocks != 0) {
    answer.shortfall = Error(ErrorKind::io, fmt::format("{} has {} unreadable block{}", source_of(call).name,
                                                        blocks, blocks == 1 ? "" : "s"));
  }
  return answer;
}

Answer call_repair(Call& call) {
  const auto endpoint = [&](const std::string& side) {
    return Endpoint{call.required_text(side), call.number<std::uint32_t>(side + "_nsid"),
                    call.text(side + "_format").value_or(""), call.text(side + "_parent").value_or("")};
  };
  for (const char* key : {"backup_nsid", "backup_format", "backup_parent", "accept_older"}) {
    if (!call.has("backup") &&
        (key == std::string_view("accept_older") ? call.on(key) : !call.text(key).value_or("").empty())) {
      fail(ErrorKind::usage, "{} needs a backup", call.name(key));
    }
  }
  RepairRequest request{endpoint("destination"),
                        call.has("backup") ? std::optional(endpoint("backup")) : std::nullopt,
                        options_of(call), call.on("accept_older"), call.name("accept_older")};
  request.options.overwrite = call.on("overwrite");
  request.options.dry_run = call.on("dry_run");
  request.options.salvage_map = call.text("salvage_map").value_or("");
  request.options.rate_limit_bytes = call.size("rate_limit_bytes").value_or(0);
  if (call.has("salvage_map") && request.options.salvage_map.empty()) {
    fail(ErrorKind::usage, "{} is empty", call.name("salvage_map"));
  }
  // A program's on_plan may only want to look, so it does not stand for consent as the tool's question does.
  if (request.options.overwrite || call.language() == Language::tool) {
    request.confirm = [&](const Json& plan) { call.confirm(plan); };
  }
  Answer answer{perform_repair(request)};
  const std::uint64_t left =
      blocks_in(answer.document.at("unreadable")) + blocks_in(answer.document.at("at_risk"));
  if (left != 0) {
    answer.shortfall = Error(ErrorKind::io, fmt::format("{} bad block{} of {} {} not repaired", left,
                                                        left == 1 ? "" : "s", request.destination.name,
                                                        request.options.dry_run ? "would be"
                                                        : left == 1             ? "was"
                                                                                : "were"));
  }
  return answer;
}

}  // namespace

std::vector<CallSpec> damage_calls() {
  using P = Parameter;
  return {{"scan",
           call_scan,
           {{"source", P::text, ""},
            {"source_nsid", P::number, "namespace-id"},
            {"source_format", P::text, "from"},
            {"parent", P::text},
            {"output_format", P::text}},
           operation::map},
          {"repair",
           call_repair,
           {{"destination", P::text, ""},
            {"backup", P::text, ""},
            {"destination_nsid", P::number, "destination-namespace-id"},
            {"destination_format", P::text, "to"},
            {"backup_nsid", P::number, "namespace-id"},
            {"backup_format", P::text, "from"},
            {"backup_parent", P::text, "parent"},
            {"salvage_map", P::text},
            {"accept_older", P::toggle},
            {"rate_limit_bytes", P::number, "rate-limit"},
            {"overwrite", P::toggle, "yes"},
            {"dry_run", P::toggle},
            {"on_plan", P::callback}}}};
}

}  // namespace nvmeext
