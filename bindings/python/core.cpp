// nvmeext._core: the library with the GIL released, and results as JSON. The package around it makes that
// natural to use.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>
#include <nlohmann/json.hpp>

#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/nvmeext.hpp>

#include "base/bytes.hpp"
#include "base/fail.hpp"
#include "options/option_table.hpp"
#include "report/documents.hpp"

namespace {

namespace py = pybind11;
using namespace nvmeext;
using Unlocked = py::call_guard<py::gil_scoped_release>;
using EndpointTuple = std::tuple<std::string, std::optional<std::uint32_t>, std::string, std::string>;

Endpoint endpoint_of(const EndpointTuple& parts) {
  return {std::get<0>(parts), std::get<1>(parts), std::get<2>(parts), std::get<3>(parts)};
}

/// Runs Python's signal handlers and the caller's callback. An exception from either stops the work cleanly,
/// with a checkpoint, and is raised afterwards.
class Hooks {
 public:
  explicit Hooks(py::object progress) : progress_(std::move(progress)) {}

  bool operator()(const Progress& now) {
    const py::gil_scoped_acquire gil;
    try {
      if (PyErr_CheckSignals() != 0) {
        throw py::error_already_set();
      }
      return progress_.is_none() || progress_(dump_json(to_json(now))).cast<bool>();
    } catch (const py::error_already_set&) {
      raised_ = std::current_exception();
      return false;
    }
  }

  void cut_over(py::handle callback) {
    const py::gil_scoped_acquire gil;
    try {
      if (callback().ptr() != Py_False) {
        return;
      }
    } catch (const py::error_already_set&) {
      raised_ = std::current_exception();
    }
    fail(ErrorKind::io, "the cut-over callback failed");
  }

  template <typename Work>
  auto run(Work work) {
    try {
      const py::gil_scoped_release released;
      return work();
    } catch (const Error&) {
      std::rethrow_exception(raised_ ? raised_ : std::current_exception());
    }
  }

 private:
  py::object progress_;
  std::exception_ptr raised_;
};

/// As the tool would be given it; nothing for a value that asks for the default.
std::optional<std::string> text_of_option(const OptionSpec& spec, const py::handle& value) {
  if (spec.is_switch()) {
    return value.cast<bool>() ? std::optional("") : std::nullopt;
  }
  if (!spec.is_number()) {
    return value.cast<std::string>();
  }
  if (std::holds_alternative<int AnyOptions::*>(spec.target)) {
    return std::to_string(value.cast<int>());
  }
  const auto number = value.cast<std::uint64_t>();
  return number != 0 ? std::optional(std::to_string(number) + spec.unit()) : std::nullopt;
}

/// A key may come more than once.
using Keywords = std::vector<std::pair<std::string, py::object>>;

AnyOptions options_of(const Keywords& given, Operations operations, Hooks& hooks) {
  AnyOptions options;
  options.on_progress = std::ref(hooks);
  for (const auto& [key, value] : given) {
    const OptionSpec* spec = find_option(key, operations);
    if (spec == nullptr) {
      throw py::type_error(fmt::format("unexpected keyword argument '{}'", key));
    }
    if (key == "cutover") {
      if (PyCallable_Check(value.ptr()) == 0) {
        throw py::type_error("the option 'cutover' must be callable");
      }
      options.cutover = [&hooks, callback = py::handle(value)] { hooks.cut_over(callback); };
      continue;
    }
    try {
      if (const auto text = text_of_option(*spec, value)) {
        set_option(options, *spec, *text, key);
      }
    } catch (const py::cast_error&) {
      throw py::type_error(fmt::format("the option '{}' has a wrong type, or is out of range", key));
    }
  }
  return options;
}

/// For the test that every interface has the same options.
std::vector<std::tuple<std::string, std::string, Operations, std::uint64_t>> list_options() {
  std::vector<std::tuple<std::string, std::string, Operations, std::uint64_t>> rows;
  for (const OptionSpec& spec : option_table()) {
    rows.emplace_back(spec.flag, spec.key, spec.operations, spec.c_flag);
  }
  return rows;
}

std::string operate(const std::string& name, const EndpointTuple& from,
                    const std::optional<EndpointTuple>& to, const Keywords& given,
                    const py::object& progress) {
  Hooks hooks(progress);
  const Endpoint source = endpoint_of(from);
  const std::optional<Endpoint> destination = to ? std::optional(endpoint_of(*to)) : std::nullopt;
  Report report;
  if (name == "snapshot") {
    const SnapshotOptions options = options_of(given, operation::snapshot, hooks).for_snapshot();
    report = hooks.run([&] { return snapshot(source, destination.value().name, options); });
  } else if (name == "clone" || name == "restore") {
    const AnyOptions options = options_of(given, operation::clone, hooks);
    report = hooks.run([&] {
      return name == "clone" ? clone(source, destination.value(), options)
                             : restore(source, destination.value(), options);
    });
  } else {
    const AnyOptions options = options_of(given, operation::verify, hooks);
    report = hooks.run([&] {
      return name == "verify" ? verify(source, destination.value(), options)
                              : verify_snapshot(source, destination, options);
    });
  }
  if (report.equal == false) {
    throw DifferenceError(report);
  }
  return dump_document(to_json(report));
}

class Walk {
 public:
  Walk(const EndpointTuple& source, const Keywords& given, const py::object& progress) : hooks_(progress) {
    const AnyOptions options = options_of(given, operation::map, hooks_);
    hooks_.run([&] { walk_.emplace(endpoint_of(source), options); });
  }

  std::optional<std::pair<std::uint64_t, std::uint64_t>> next() {
    const auto extent = hooks_.run([this] {
      const std::lock_guard lock(mutex_);
      return walk_->next();
    });
    return extent ? std::optional(std::pair(extent->slba, extent->blocks)) : std::nullopt;
  }

  std::string report() {
    return hooks_.run([this] {
      const std::lock_guard lock(mutex_);
      return dump_document(to_json(walk_->report()));
    });
  }

 private:
  Hooks hooks_;
  std::mutex mutex_;
  std::optional<ExtentWalk> walk_;
};

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    Json document = error_json(error);
    if (const auto* difference = dynamic_cast<const DifferenceError*>(&error)) {
      document["report"] = to_json(difference->report());
    }
    const py::object exception =
        py::module_::import("nvmeext._errors").attr("from_json")(dump_json(document));
    PyErr_SetObject(py::type::of(exception).ptr(), exception.ptr());
  }
}

std::uint32_t create(const Controller& controller, const std::optional<EndpointTuple>& like,
                     std::optional<std::uint64_t> size_bytes, std::optional<std::uint32_t> block_size,
                     std::optional<std::uint16_t> metadata_size, std::optional<std::uint8_t> dps,
                     std::uint8_t nmic) {
  NamespaceRequest request{.size_bytes = size_bytes,
                           .block_size = block_size,
                           .metadata_size = metadata_size,
                           .dps = dps,
                           .nmic = nmic};
  if (like) {
    request = namespace_like(endpoint_of(*like), request);
  }
  return create_namespace(controller, plan_namespace(controller, request));
}

py::bytes identify(const Controller& controller, std::uint8_t cns, std::uint32_t nsid, std::uint16_t cntid) {
  const auto page = [&] {
    const py::gil_scoped_release released;
    return checked_identify(controller, static_cast<Cns>(cns), nsid, cntid);
  }();
  return {text_of(page).data(), page.size()};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(translate);
  module.def("version", version);
  module.def("operate", operate);
  module.def("list_options", list_options);
  module.def("list_drives", list_drives_json, Unlocked());
  module.def(
      "describe_snapshot",
      [](const std::string& file) { return dump_document(to_json(describe_snapshot(file))); }, Unlocked());
  module.def("decode", [](std::uint8_t cns, const std::string& page) {
    return identify_json(static_cast<Cns>(cns), bytes_of(page));
  });

  py::class_<Walk>(module, "Walk")
      .def(py::init<const EndpointTuple&, const Keywords&, const py::object&>())
      .def("next", &Walk::next)
      .def("report", &Walk::report);

  py::class_<Controller>(module, "Controller")
      .def(py::init([](const std::string& name) {
        const py::gil_scoped_release released;
        return open_controller(name);
      }))
      .def("chosen_nsid", chosen_nsid)
      .def("identify", identify)
      .def("info", describe_drive_json, Unlocked())
      .def(
          "namespaces",
          [](const Controller& self, bool all) {
            return all ? allocated_namespaces(self) : active_namespaces(self);
          },
          Unlocked())
      .def(
          "classify",
          [](const Controller& self, std::uint32_t nsid) { return to_string(classify_nsid(self, nsid)); },
          Unlocked())
      .def("create", create, Unlocked())
      .def("delete", delete_namespace, Unlocked())
      .def("attach", attach_namespace, Unlocked())
      .def("detach", detach_namespace, Unlocked())
      .def(
          "vfs", [](const Controller& self) { return dump_document(to_json(list_vfs(self))); }, Unlocked())
      .def(
          "provision",
          [](const Controller& self, std::uint16_t vf, std::uint16_t queues, std::uint16_t interrupts,
             std::optional<std::uint32_t> nsid, const std::string& driver, bool dry_run) {
            return provision_vf(self, {vf, queues, interrupts, nsid, driver}, dry_run);
          },
          Unlocked())
      .def("release", release_vf, Unlocked());
}
