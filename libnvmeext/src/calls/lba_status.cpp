// Get LBA Status, its log and its feature.
#include <algorithm>
#include <chrono>

#include <nvmeext/device/lba_status.hpp>
#include <nvmeext/device/namespaces.hpp>

#include "calls/call.hpp"
#include "calls/waiting.hpp"
#include "report/documents.hpp"

namespace nvmeext {
namespace {

Json descriptor_json(LbaAction action, const LbaStatusDescriptor& found) {
  return {{"slba", found.extent.slba},
          {"blocks", found.extent.blocks},
          {"status", found.status},
          {"meaning", describe_lba_status(action, found.status)}};
}

std::uint32_t block_size_of(const Controller& controller, std::uint32_t nsid) {
  return parse_identify_namespace(checked_identify(controller, Cns::active_namespace, nsid))
      .format()
      .block_size;
}

auto walk_progress(const Call& call, std::uint64_t block_size) {
  return [&call, block_size, start = std::chrono::steady_clock::now(), next = 0.0](
             std::uint64_t done, std::uint64_t total) mutable {
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (seconds < next && done != total) {
      return true;
    }
    next = seconds + 0.1;
    return call.progress({"map", done * block_size, total * block_size, seconds});
  };
}

Answer call_get_lba_status(Call& call) {
  const auto action = call.choice<LbaAction>(
      "action",
      {{"allocated", LbaAction::allocated}, {"scan", LbaAction::scan}, {"tracked", LbaAction::tracked}});
  const Extent range{call.number<std::uint64_t>("start_lba").value_or(0),
                     call.number<std::uint64_t>("range_len").value_or(0)};
  const std::uint32_t nsid = call.nsid();
  const std::uint32_t block_size = block_size_of(call.controller(), nsid);
  Json extents = Json::array();
  std::uint64_t count = 0;
  std::uint64_t blocks = 0;
  const auto visit = [&](const LbaStatusDescriptor& found) {
    ++count;
    blocks += found.extent.blocks;
    call.add_extent(extents, descriptor_json(action, found));
  };
  // MNDW is 0's based.
  const std::uint32_t mndw = std::min(call.number<std::uint32_t>("max_dw").value_or(UINT32_MAX), 1U << 20U);
  walk_lba_status_limited(call.controller(), nsid, action, range, visit, walk_progress(call, block_size),
                          4 * (mndw + 1));
  Json document{{"nsid", nsid},
                {"action", static_cast<unsigned>(action)},
                {"block_size", block_size},
                {"extent_count", count},
                {"block_count", blocks}};
  if (!call.has("on_extent")) {
    document["extents"] = std::move(extents);
  }
  return {std::move(document)};
}

/// Adds what the recommended commands find to the element's JSON.
void follow_element(Call& call, const LbaStatusElement& element, Json& entry) {
  const Controller& controller = call.controller();
  if (classify_nsid(controller, element.nsid) != NsidState::active) {
    call.warn(fmt::format("namespace {} is not attached to this controller, so its ranges cannot be checked",
                          element.nsid));
    return;
  }
  Json extents = Json::array();
  const auto visit = [&](const LbaStatusDescriptor& found) {
    Json extent = descriptor_json(static_cast<LbaAction>(element.ratype), found);
    if (call.has("on_extent")) {
      extent["nsid"] = element.nsid;
    }
    call.add_extent(extents, std::move(extent));
  };
  follow_lba_status_element(controller, element, visit,
                            walk_progress(call, block_size_of(controller, element.nsid)));
  if (!call.has("on_extent")) {
    entry["found"] = std::move(extents);
  }
}

/// Linux sends no uevent for the drive's alert, so this polls. LSIPI is the least time to leave between
/// readings.
LbaStatusLog awaited_log(Call& call) {
  LbaStatusLog log = read_lba_status_log(call.controller());
  for (const Waiting waiting(call); log.elements.empty() && log.estulb == 0;
       log = read_lba_status_log(call.controller())) {
    waiting.pause(std::max(1.0, get_lba_status_intervals(call.controller()).lsipi / 10.0), "interrupted");
  }
  return log;
}

Answer call_lba_status_log(Call& call) {
  // A reading with RAE would hold the empty log for ever.
  if (call.on("rae") && call.on("wait")) {
    fail(ErrorKind::usage, "{} and {} contradict each other", call.name("rae"), call.name("wait"));
  }
  if (call.on("rae") && call.on("acknowledge")) {
    fail(ErrorKind::usage, "{} and {} contradict each other", call.name("rae"), call.name("acknowledge"));
  }
  const LbaStatusLog log =
      call.on("wait") ? awaited_log(call) : read_lba_status_log(call.controller(), !call.on("rae"));
  const std::vector<LbaStatusElement> elements = lba_status_recommendations(call.controller(), log);
  Json document = to_json(log);
  const bool implied = log.elements.size() != elements.size();
  if (implied) {
    document["implied_elements"] = to_json(LbaStatusLog{.elements = elements}).at("ns_elements");
  }
  if (call.on("follow")) {
    // Reading the log has cleared the drive's notice, so the caller gets the log before a scan can fail.
    if (!call.notify("on_plan", document)) {
      fail(ErrorKind::refused, "the callback on_plan declined to follow the log");
    }
    for (std::size_t i = 0; i < elements.size(); ++i) {
      follow_element(call, elements[i], document[implied ? "implied_elements" : "ns_elements"][i]);
    }
  }
  return {std::move(document)};
}

Answer call_lba_status_interval(Call& call) {
  const auto lsiri = call.number<std::uint16_t>("lsiri");
  const auto lsipi = call.number<std::uint16_t>("lsipi");
  LbaStatusIntervals now = get_lba_status_intervals(call.controller());
  if (lsiri || lsipi || call.on("save")) {
    const LbaStatusIntervals wanted{lsiri.value_or(now.lsiri), lsipi.value_or(now.lsipi)};
    now = set_lba_status_intervals(call.controller(), wanted, call.on("save"));
    if (now.lsiri != wanted.lsiri || now.lsipi != wanted.lsipi) {
      call.warn(fmt::format("the drive has LSIRI {} and LSIPI {}, where {} and {} were asked for", now.lsiri,
                            now.lsipi, wanted.lsiri, wanted.lsipi));
    }
  }
  return {Json{{"lsiri", now.lsiri}, {"lsipi", now.lsipi}}};
}

}  // namespace

std::vector<CallSpec> lba_status_calls() {
  using P = Parameter;
  const P on_extent{"on_extent", P::callback};
  return {device_call("get-lba-status", call_get_lba_status,
                      {{"action", P::choice},
                       nsid_parameter(),
                       {"start_lba", P::number},
                       {"range_len", P::number},
                       {"max_dw", P::number},
                       on_extent}),
          device_call("lba-status-log", call_lba_status_log,
                      {{"follow", P::toggle},
                       {"wait", P::toggle},
                       {"rae", P::toggle},
                       {"acknowledge", P::toggle},
                       {"on_plan", P::callback},
                       on_extent}),
          device_call("lba-status-interval", call_lba_status_interval,
                      {{"lsiri", P::number}, {"lsipi", P::number}, {"save", P::toggle}})};
}

}  // namespace nvmeext
