// nvmeext._core: the library with the GIL released, and results as JSON. The package around it makes that
// natural to use.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

#include <nvmeext/nvmeext.hpp>

#include "base/bytes.hpp"
#include "calls/copies.hpp"
#include "operations/map_walk.hpp"
#include "operations/run.hpp"
#include "report/documents.hpp"

namespace {

namespace py = pybind11;
using namespace nvmeext;
using Unlocked = py::call_guard<py::gil_scoped_release>;
using EndpointTuple = std::tuple<std::string, std::optional<std::uint32_t>, std::string, std::string>;
/// A key may come more than once.
using Values = std::vector<std::pair<std::string, std::string>>;
using Callbacks = std::map<std::string, py::object>;

const CallSpec& spec_named(const std::string& name) {
  return name == "read" ? reader_spec() : find_call(name);
}

/// As released, restore takes every keyword of clone.
CallSpec accepted_by(const std::string& name) {
  CallSpec spec = spec_named(name);
  spec.operations |= name == "restore" ? operation::clone : 0;
  return spec;
}

/// Runs Python's signal handlers and the caller's callbacks. An exception from either stops the work cleanly,
/// with a checkpoint, and is raised afterwards.
class Hooks {
 public:
  explicit Hooks(Callbacks callbacks) : callbacks_(std::move(callbacks)) {}

  /// The call holds no Python object, so it may be copied without the GIL. It must not outlive the hooks.
  Call make_call(const std::string& name, const Values& values) {
    Call call(accepted_by(name), Language::python);
    for (const auto& [key, value] : values) {
      call.set(key, value);
    }
    for (const auto& entry : callbacks_) {
      call.set_callback(entry.first,
                        [this, key = entry.first](const Json& event) { return invoke(key, event); });
    }
    return call;
  }

  template <typename Work>
  auto run(Work work) {
    try {
      auto result = [&] {
        const py::gil_scoped_release released;
        return work();
      }();
      rethrow_raised();
      return result;
    } catch (const Error&) {
      rethrow_raised();
      throw;
    }
  }

 private:
  bool invoke(const std::string& key, const Json& event) {
    const py::gil_scoped_acquire gil;
    try {
      // Work that is stopping may still have something to warn of.
      if (raised_ && key != "on_warning") {
        return false;
      }
      if (PyErr_CheckSignals() != 0) {
        throw py::error_already_set();
      }
      return callbacks_.at(key)(dump_json(event)).ptr() != Py_False;
    } catch (const py::error_already_set&) {
      raised_ = raised_ ? raised_ : std::current_exception();
      return false;
    }
  }

  void rethrow_raised() const {
    if (raised_) {
      std::rethrow_exception(raised_);
    }
  }

  Callbacks callbacks_;
  std::exception_ptr raised_;
};

/// The document, the output, and the shortfall as an error's JSON or "".
py::tuple run_call(const std::string& name, const Values& values, Callbacks callbacks,
                   const Controller* controller) {
  Hooks hooks(std::move(callbacks));
  Call call = hooks.make_call(name, values);
  if (controller != nullptr) {
    call.set_controller(*controller);
  }
  const Answer answer = hooks.run([&] { return call.run(); });
  return py::make_tuple(dump_document(answer.document), py::bytes(answer.output),
                        answer.shortfall ? dump_json(error_json(*answer.shortfall)) : "");
}

/// The key, kind, flag and help of each. `accepted` adds those that help() does not show.
std::vector<std::tuple<std::string, std::string, std::string, std::string>> list_parameters(
    const std::string& name, bool accepted) {
  std::vector<std::tuple<std::string, std::string, std::string, std::string>> rows;
  for (const Parameter& each : parameters_of(accepted ? accepted_by(name) : spec_named(name))) {
    rows.emplace_back(each.key, to_string(each.kind), each.flag, each.help);
  }
  return rows;
}

/// For the test that every interface has the same options.
std::vector<std::tuple<std::string, std::string, Operations, std::uint64_t>> list_options() {
  std::vector<std::tuple<std::string, std::string, Operations, std::uint64_t>> rows;
  for (const OptionSpec& spec : option_table()) {
    rows.emplace_back(spec.flag, spec.key, spec.operations, spec.c_flag);
  }
  return rows;
}

class Walk {
 public:
  Walk(const Values& values, Callbacks callbacks) : hooks_(std::move(callbacks)) {
    const Call call = hooks_.make_call("map", values);
    walk_ = hooks_.run([&] { return std::make_unique<MapWalk>(source_of(call), options_of(call)); });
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
  std::unique_ptr<MapWalk> walk_;
};

class Disk {
 public:
  Disk(const Values& values, Callbacks callbacks)
      : hooks_(std::move(callbacks)),
        reader_(hooks_.run([call = hooks_.make_call("read", values)] { return open_reader(call); })) {}

  std::pair<std::uint64_t, std::uint32_t> shape() const {
    return {reader_.info().size_bytes.value_or(0), reader_.info().block_size};
  }

  std::vector<std::pair<std::uint64_t, std::uint64_t>> data_within(std::uint64_t offset,
                                                                   std::uint64_t size_bytes) const {
    std::vector<std::pair<std::uint64_t, std::uint64_t>> parts;
    for (const DiskReader::Part part : reader_.data_within(offset, size_bytes)) {
      parts.emplace_back(part.offset_bytes, part.size_bytes);
    }
    return parts;
  }

  py::bytes read(std::uint64_t offset, std::uint64_t size_bytes) const {
    // This checks the range, before memory is taken for it.
    reader_.data_within(offset, size_bytes);
    std::vector<std::uint8_t> data;
    {
      const py::gil_scoped_release released;
      data.resize(size_bytes);
      reader_.read(offset, data);
    }
    return {text_of(data).data(), data.size()};
  }

 private:
  Hooks hooks_;
  DiskReader reader_;
};

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    const py::object exception =
        py::module_::import("nvmeext._errors").attr("from_json")(dump_json(error_json(error)));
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
    request = namespace_like({std::get<0>(*like), std::get<1>(*like), std::get<2>(*like), std::get<3>(*like)},
                             request);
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
  module.def("run", run_call);
  module.def("list_parameters", list_parameters);
  module.def("list_options", list_options);
  module.def("list_drives", list_drives_json, Unlocked());
  module.def(
      "describe_snapshot",
      [](const std::string& file) { return dump_document(to_json(inspect_snapshot(file))); }, Unlocked());
  module.def("decode", [](std::uint8_t cns, const std::string& page) {
    return identify_json(static_cast<Cns>(cns), bytes_of(page));
  });

  py::class_<Walk>(module, "Walk")
      .def(py::init<const Values&, Callbacks>())
      .def("next", &Walk::next)
      .def("report", &Walk::report);

  py::class_<Disk>(module, "Disk")
      .def(py::init<const Values&, Callbacks>())
      .def("shape", &Disk::shape)
      .def("data_within", &Disk::data_within)
      .def("read", &Disk::read);

  py::class_<Controller>(module, "Controller")
      .def(py::init([](const std::string& name, std::uint32_t timeout_ms) {
        const py::gil_scoped_release released;
        Controller controller = open_controller(name);
        controller.set_timeout_ms(timeout_ms);
        return controller;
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
