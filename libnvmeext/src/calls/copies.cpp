// The commands that take their options from the option table.
#include "calls/copies.hpp"

#include <algorithm>

#include "copy/describe.hpp"
#include "operations/disk_reader.hpp"
#include "operations/map_walk.hpp"
#include "operations/run.hpp"
#include "report/documents.hpp"

namespace nvmeext {
namespace {

void set_from_call(AnyOptions& options, const OptionSpec& spec, const Call& call) {
  const std::string name = call.name(spec.key);
  if (spec.is_switch()) {
    if (call.on(spec.key)) {
      set_option(options, spec, "", name);
    }
  } else if (spec.is_number()) {
    const std::string text = call.required_text(spec.key);
    // Zero asks for the default, as it does in the structs.
    if (to_number(text) != 0 || spec.least == 0) {
      set_option(options, spec, to_number(text) ? text + spec.unit() : text, name);
    }
  } else {
    for (const std::string& text : call.texts(spec.key)) {
      set_option(options, spec, text, name);
    }
  }
}

Endpoint endpoint_named(const Call& call, const std::string& name, const std::string& side,
                        const char* parent_key) {
  return {name, call.number<std::uint32_t>(side + "_nsid"), call.text(side + "_format").value_or(""),
          call.text(parent_key).value_or("")};
}

/// In a snapshot, "parent" is the parent of the new file.
const char* source_parent_key(Operations operations) {
  return operations == operation::snapshot ? "source_parent" : "parent";
}

Endpoint destination_of(const Call& call) {
  return endpoint_named(call, call.required_text("destination"), "destination", "destination_parent");
}

Answer call_clone(Call& call) {
  return copy_answer([&] { return perform_clone(source_of(call), destination_of(call), options_of(call)); });
}

Answer call_restore(Call& call) {
  return copy_answer(
      [&] { return perform_restore(source_of(call), destination_of(call), options_of(call)); });
}

Answer call_snapshot(Call& call) {
  return copy_answer(
      [&] { return perform_snapshot(source_of(call), call.required_text("destination"), options_of(call)); });
}

Answer call_verify(Call& call) {
  if (!call.has("snapshot")) {
    return copy_answer(
        [&] { return perform_verify(source_of(call), destination_of(call), options_of(call)); });
  }
  if (call.has("source")) {
    fail(ErrorKind::usage, "'snapshot' takes the place of 'source'; give one of them");
  }
  return copy_answer([&] {
    return perform_verify_snapshot(
        endpoint_named(call, call.required_text("snapshot"), "source", "parent"),
        call.has("destination") ? std::optional(destination_of(call)) : std::nullopt, options_of(call));
  });
}

Answer call_map(Call& call) {
  const std::string format = call.output_format({"ddrescue", "bmap"});
  if (!format.empty() && call.has("on_extent")) {
    fail(ErrorKind::usage, "on_extent cannot be combined with the output format {}", format);
  }
  MapWalk walk(source_of(call), options_of(call));
  Answer answer{Json::object()};
  if (!format.empty()) {
    write_map(walk, format == "bmap" ? MapFormat::bmap : MapFormat::ddrescue,
              [&](const std::string& text) { answer.output += text; });
  } else {
    const EndpointInfo source = walk.report().plan.source;
    Json extents = Json::array();
    std::uint64_t count = 0;
    std::uint64_t bytes = 0;
    while (const auto extent = walk.next()) {
      ++count;
      // A file may end within its last block.
      const std::uint64_t end = (extent->slba + extent->blocks) * source.block_size;
      bytes += std::min(end, source.size_bytes.value_or(end)) - extent->slba * source.block_size;
      call.add_extent(extents, {{"slba", extent->slba}, {"blocks", extent->blocks}});
    }
    if (!call.has("on_extent")) {
      answer.document["extents"] = std::move(extents);
    }
    answer.document.update({{"extent_count", count}, {"allocated_bytes", bytes}});
  }
  answer.document.update(map_summary(walk.report()));
  return answer;
}

CallSpec source_call(const char* name, Answer (*run)(Call&), Operations operations,
                     const std::vector<Parameter>& more) {
  std::vector<Parameter> all{{"source", Parameter::text, ""},
                             {"source_nsid", Parameter::number, "namespace-id"},
                             {"source_format", Parameter::text, "from"},
                             {source_parent_key(operations), Parameter::text}};
  all.insert(all.end(), more.begin(), more.end());
  return {name, run, all, operations};
}

std::vector<Parameter> with_destination(const Parameter& more) {
  return {{"destination", Parameter::text, ""},
          {"destination_nsid", Parameter::number, "destination-namespace-id"},
          {"destination_format", Parameter::text, "to"},
          {"destination_parent", Parameter::text},
          more};
}

}  // namespace

Endpoint source_of(const Call& call) {
  return endpoint_named(call, call.required_text("source"), "source",
                        source_parent_key(call.spec().operations));
}

AnyOptions options_of(const Call& call) {
  AnyOptions options;
  options.language = call.language();
  const auto caller = std::make_shared<const Call>(call);
  for (const OptionSpec& spec : option_table()) {
    if ((spec.operations & call.spec().operations) == 0 || !call.has(spec.key)) {
      continue;
    }
    if (const auto* attach = std::get_if<OptionSpec::Callback>(&spec.target)) {
      (*attach)(options, [caller, key = spec.key] { return caller->notify(key, Json::object()); });
    } else {
      set_from_call(options, spec, call);
    }
  }
  options.on_progress = [caller](const Progress& now) { return caller->progress(now); };
  options.on_warning = [caller](const std::string& text) { caller->warn(text); };
  options.on_full_plan = [caller](const FullPlan& plan) { caller->confirm(to_json(plan)); };
  return options;
}

Answer copy_answer(const std::function<FullReport()>& work) {
  try {
    const FullReport report = work();
    Answer answer{to_json(report)};
    if (report.equal == false) {
      answer.shortfall = Error(ErrorKind::differs, DifferenceError(report).what());
    } else if (!report.unreadable.empty()) {
      answer.shortfall = Error(ErrorKind::io, describe_unreadable(report));
    }
    return answer;
  } catch (const DifferenceError& error) {
    return {.document = to_json(error.report()), .shortfall = Error(ErrorKind::differs, error.what())};
  }
}

Json map_summary(const FullReport& report) {
  const Json whole = to_json(report);
  Json summary;
  for (const char* key : {"method", "method_reason", "block_size", "size_bytes", "source", "partitions",
                          "filesystem_free_bytes", "bytes_read", "seconds", "warnings"}) {
    summary[key] = whole.at(key);
  }
  return summary;
}

const CallSpec& reader_spec() {
  static const CallSpec spec = source_call("a reader", nullptr, operation::read, {});
  return spec;
}

DiskReader open_reader(const Call& call) {
  return DiskReaderFactory::open(source_of(call), options_of(call));
}

DiskReader open_reader(const Settings& settings) {
  return open_reader(Call(reader_spec(), Language::cpp, settings));
}

std::vector<CallSpec> copy_calls() {
  using P = Parameter;
  const P on_plan{"on_plan", P::callback};
  return {
      source_call("map", call_map, operation::map, {{"output_format", P::text}, {"on_extent", P::callback}}),
      source_call("clone", call_clone, operation::clone, with_destination(on_plan)),
      source_call("verify", call_verify, operation::verify, with_destination({"snapshot", P::text})),
      source_call("snapshot", call_snapshot, operation::snapshot, {{"destination", P::text, ""}, on_plan}),
      source_call("restore", call_restore, operation::restore, with_destination(on_plan))};
}

}  // namespace nvmeext
