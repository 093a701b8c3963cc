#include <algorithm>
#include <functional>

#include <nvmeext/device/management.hpp>
#include <nvmeext/device/virtualization.hpp>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/range.hpp"
#include "device/host_view.hpp"
#include "device/nodes.hpp"
#include "device/nsid.hpp"
#include "device/sriov.hpp"
#include "device/vf_report.hpp"
#include "host/sysfs.hpp"

namespace nvmeext {
namespace {

struct Step {
  std::string description;
  std::function<void()> run;
  /// Also runs if this step itself fails, where `undo_on_failure` says that it may have got half way.
  std::function<void()> undo;
  bool undo_on_failure = false;
};

std::string undo_steps(const std::vector<Step>& steps, std::size_t failed) {
  std::string stuck;
  for (std::size_t i = failed + (steps[failed].undo_on_failure ? 1 : 0); i-- > 0;) {
    try {
      if (steps[i].undo) {
        steps[i].undo();
      }
    } catch (const Error& error) {
      stuck += fmt::format("; could not undo \"{}\": {}", steps[i].description, error.what());
    }
  }
  return stuck.empty() ? "; the steps before it were undone" : stuck;
}

std::vector<std::string> run_steps(const std::vector<Step>& steps, bool dry_run) {
  std::vector<std::string> done;
  for (const Step& step : steps) {
    try {
      if (!dry_run) {
        step.run();
      }
    } catch (const Error& error) {
      const std::string outcome = done.empty() && !step.undo_on_failure ? "" : undo_steps(steps, done.size());
      throw reworded(error, fmt::format("could not {}: {}{}", step.description, error.what(), outcome));
    }
    done.push_back(step.description);
  }
  return done;
}

/// Works out the steps for one function from the state that it and the others are in.
class Planner {
 public:
  /// `cntlid` names the secondary controller in the place of `vf`.
  Planner(const Controller& controller, std::uint16_t vf, std::optional<std::uint16_t> cntlid)
      : controller_(controller), sriov_(controller), list_(list_vfs(controller)) {
    const auto found =
        std::find_if(list_.functions.begin(), list_.functions.end(), [&](const VirtualFunction& function) {
          return cntlid ? function.secondary.cntlid == *cntlid : function.secondary.vf == vf;
        });
    if (cntlid && found == list_.functions.end()) {
      fail(ErrorKind::usage, "{} has no secondary controller {}; 'vf list' shows those that it has",
           controller.name(), *cntlid);
    }
    if ((!cntlid && vf == 0) || found == list_.functions.end()) {
      fail(ErrorKind::usage, "{} has no VF {}: it has {}, numbered from 1", controller.name(), vf,
           list_.functions.size());
    }
    function_ = *found;
    vf_ = function_.secondary.vf;
    cntlid_ = function_.secondary.cntlid;
  }

  std::vector<Step> provision(const VfRequest& request) {
    const SecondaryController& now = function_.secondary;
    const bool queues_fit = check_pool(ResourceType::queues, request.queues, 2, now.queues);
    const bool interrupts_fit = check_pool(ResourceType::interrupts, request.interrupts, 1, now.interrupts);
    const bool ready = now.online && queues_fit && interrupts_fit;
    check_driver(request.driver, ready);
    if (!ready) {
      enable_function();
      bring_online(request);
    }
    if (request.nsid &&
        std::find(function_.nsids.begin(), function_.nsids.end(), *request.nsid) == function_.nsids.end()) {
      check_can_attach(*request.nsid);
      steps_.push_back(attachment(*request.nsid));
    }
    if (!request.driver.empty() && function_.driver.empty()) {
      steps_.push_back({fmt::format("bind VF {} to {}", vf_, request.driver),
                        [this, request] { bind(request); }, [this] { sriov_.unbind(vf_); }, true});
    }
    if (pauses_probing_) {
      steps_.push_back(setting("sriov_drivers_autoprobe", 1, 0));
    }
    return steps_;
  }

  std::vector<Step> release() {
    if (function_.in_use) {
      fail(ErrorKind::refused, "VF {} is open through {}, as by a virtual machine", vf_, function_.driver);
    }
    for (const std::uint32_t nsid : namespaces_under(sriov_.controller_of(vf_))) {
      require_unused(controller_, nsid);
    }
    if (!function_.driver.empty()) {
      steps_.push_back({fmt::format("unbind VF {} from {}", vf_, function_.driver),
                        [this] { sriov_.unbind(vf_); }, [this] { sriov_.bind(vf_, function_.driver); }});
    }
    for (const std::uint32_t nsid : function_.nsids) {
      const Step attach = attachment(nsid);
      steps_.push_back(
          {fmt::format("detach namespace {} from controller {}", nsid, cntlid_), attach.undo, attach.run});
    }
    if (function_.secondary.online || function_.secondary.queues != 0 ||
        function_.secondary.interrupts != 0) {
      steps_.push_back(offline());
    }
    if (vf_ != 0 && sriov_.number("sriov_numvfs") != 0 && !steps_.empty() && busy_other() == nullptr) {
      steps_.push_back(setting("sriov_numvfs", 0));
    }
    return steps_;
  }

 private:
  /// A secondary controller with VF number 0 is no PCI function.
  bool has_function() const { return sriov_.present() && vf_ != 0; }

  /// Whether the function has what is asked for already.
  bool check_pool(ResourceType type, std::uint16_t asked, unsigned least, std::uint16_t held) const {
    const char* name = type == ResourceType::queues ? "queues" : "interrupts";
    const ResourcePool& pool = type == ResourceType::queues ? list_.primary.queues : list_.primary.interrupts;
    if (!pool.flexible) {
      return true;
    }
    if (asked < least || asked > pool.most_per_secondary) {
      fail(ErrorKind::usage, "a VF of {} takes from {} to {} {}, not {}", controller_.name(), least,
           pool.most_per_secondary, name, asked);
    }
    if (asked > pool.free() + held) {
      fail(ErrorKind::refused, "{} would need {} {}, but only {} are free; {}",
           vf_ != 0 ? fmt::format("VF {}", vf_) : fmt::format("controller {}", cntlid_), asked, name,
           pool.free() + held,
           pool.primary != 0 ? primary_advice(controller_, type, pool) : "'vf list' shows who has the rest");
    }
    return held == asked || held == round_up(asked, std::max<std::uint16_t>(pool.granularity, 1));
  }

  void check_driver(const std::string& driver, bool ready) const {
    if (!driver.empty() && driver != "nvme" && driver != "vfio-pci") {
      fail(ErrorKind::usage, "a VF can be bound to nvme or vfio-pci, not to '{}'", driver);
    }
    if (!driver.empty() && !sriov_.present()) {
      fail(ErrorKind::unsupported, "{} has no PCI functions to bind a driver to", controller_.name());
    }
    if (!driver.empty() && vf_ == 0) {
      fail(ErrorKind::unsupported, "controller {} has no PCI function to bind a driver to", cntlid_);
    }
    if (!driver.empty() && !path_status("/sys/bus/pci/drivers/" + driver)) {
      fail(ErrorKind::unsupported, "the driver {0} is not loaded; 'modprobe {0}' loads it", driver);
    }
    if (!function_.driver.empty() && (!ready || (!driver.empty() && driver != function_.driver))) {
      fail(ErrorKind::refused, "VF {} is bound to {} with other settings; 'vf release' takes it down first",
           vf_, function_.driver);
    }
  }

  void check_can_attach(std::uint32_t nsid) const {
    const std::vector<std::uint16_t> attached = list_controllers(controller_, nsid);
    if (!attached.empty() &&
        !bit(parse_identify_namespace(controller_.identify(Cns::allocated_namespace, nsid)).nmic, 0)) {
      fail(ErrorKind::refused,
           "namespace {} is private, and attached to controller {}; detach it there first", nsid,
           attached[0]);
    }
  }

  const VirtualFunction* busy_other() const {
    const auto found =
        std::find_if(list_.functions.begin(), list_.functions.end(), [&](const VirtualFunction& other) {
          return other.secondary.vf != vf_ && other.secondary.vf != 0 &&
                 (other.secondary.online || other.secondary.queues != 0 || !other.driver.empty());
        });
    return found == list_.functions.end() ? nullptr : &*found;
  }

  Step setting(const char* attribute, std::uint64_t value, std::optional<std::uint64_t> before = {}) const {
    const auto write = [path = sriov_.path(attribute)](std::uint64_t number) {
      return [path, number] { sysfs::write_text(path, std::to_string(number)); };
    };
    return {fmt::format("set {} to {}", attribute, value), write(value),
            write(before.value_or(sriov_.number(attribute)))};
  }

  /// The count can change only through 0, which takes every function down. So all are enabled at once.
  void enable_function() {
    const std::uint64_t enabled = sriov_.number("sriov_numvfs");
    if (!sriov_.present() || enabled >= vf_) {
      return;
    }
    if (sriov_.number("sriov_totalvfs") < vf_) {
      fail(ErrorKind::unsupported, "Linux offers {} VFs on {} (sriov_totalvfs), so there is no VF {}",
           sriov_.number("sriov_totalvfs"), controller_.name(), vf_);
    }
    if (const VirtualFunction* other = busy_other(); other != nullptr && enabled != 0) {
      fail(ErrorKind::refused,
           "sriov_numvfs is {}, and raising it for VF {} would take VF {} down; release that first", enabled,
           vf_, other->secondary.vf);
    }
    // Probing a function that is offline stalls for half a minute. Linux probes functions when they appear.
    pauses_probing_ = sriov_.number("sriov_drivers_autoprobe") != 0;
    if (pauses_probing_) {
      steps_.push_back(setting("sriov_drivers_autoprobe", 0));
    }
    if (enabled != 0) {
      steps_.push_back(setting("sriov_numvfs", 0));
    }
    steps_.push_back(setting("sriov_numvfs", sriov_.number("sriov_totalvfs"), 0));
  }

  void act(VirtualizationAction action) const { manage_virtualization(controller_, action, cntlid_); }

  void assign(ResourceType type, std::uint16_t count) const {
    const std::uint16_t granted =
        count == 0 ? 0
                   : manage_virtualization(controller_, VirtualizationAction::assign, cntlid_, type, count);
    if (granted < count) {
      fail(ErrorKind::io, "{} granted only {} of the {}", controller_.name(), granted, count);
    }
  }

  void reset() const {
    if (has_function()) {
      sysfs::write_text(sriov_.vf_path(vf_, "reset"), "1");
    }
  }

  Step offline() const {
    const auto restore = [this, before = function_.secondary] {
      act(VirtualizationAction::offline);
      assign(ResourceType::queues, before.queues);
      assign(ResourceType::interrupts, before.interrupts);
      if (before.online) {
        reset();
        act(VirtualizationAction::online);
      }
    };
    return {
        fmt::format("take controller {}{} offline", cntlid_, vf_ != 0 ? fmt::format(" (VF {})", vf_) : ""),
        [this] { act(VirtualizationAction::offline); }, restore};
  }

  void bring_online(const VfRequest& request) {
    steps_.push_back(offline());
    if (list_.primary.queues.flexible) {
      steps_.push_back({fmt::format("assign {} queues", request.queues),
                        [this, request] { assign(ResourceType::queues, request.queues); }});
    }
    if (list_.primary.interrupts.flexible) {
      steps_.push_back({fmt::format("assign {} interrupts", request.interrupts),
                        [this, request] { assign(ResourceType::interrupts, request.interrupts); }});
    }
    if (has_function()) {
      steps_.push_back({fmt::format("reset VF {}", vf_), [this] { reset(); }});
    }
    steps_.push_back(
        {fmt::format("bring controller {} online", cntlid_), [this] { act(VirtualizationAction::online); }});
  }

  Step attachment(std::uint32_t nsid) const {
    return {fmt::format("attach namespace {} to controller {}", nsid, cntlid_),
            [this, nsid] { attach_namespace(controller_, nsid, {cntlid_}); },
            [this, nsid] { detach_namespace(controller_, nsid, {cntlid_}); }};
  }

  void bind(const VfRequest& request) const {
    sriov_.bind(vf_, request.driver);
    if (request.driver == "nvme" && request.nsid) {
      // It is attached already; this waits for its node.
      attach_namespace(controller_, *request.nsid, {cntlid_});
    }
  }

  const Controller& controller_;
  Sriov sriov_;
  VfList list_;
  std::uint16_t vf_ = 0;
  VirtualFunction function_;
  std::uint16_t cntlid_ = 0;
  bool pauses_probing_ = false;
  std::vector<Step> steps_;
};

}  // namespace

std::vector<std::string> provision_vf(const Controller& controller, const VfRequest& request, bool dry_run) {
  return run_steps(Planner(controller, request.vf, {}).provision(request), dry_run);
}

std::vector<std::string> release_vf(const Controller& controller, std::uint16_t vf, bool dry_run) {
  return run_steps(Planner(controller, vf, {}).release(), dry_run);
}

std::vector<std::string> provision_secondary(const Controller& controller, std::uint16_t cntlid,
                                             const VfRequest& request, bool dry_run) {
  return run_steps(Planner(controller, 0, cntlid).provision(request), dry_run);
}

std::vector<std::string> release_secondary(const Controller& controller, std::uint16_t cntlid, bool dry_run) {
  return run_steps(Planner(controller, 0, cntlid).release(), dry_run);
}

}  // namespace nvmeext
