#include "copy_options.hpp"

namespace nvmeext::cli {
namespace {

Options source_options() {
  return {{.name = "namespace-id",
           .letter = 'n',
           .value = "NSID",
           .help = "The source namespace, if SRC is a controller"},
          {.name = "from",
           .value = "FORMAT",
           .help = "The format of SRC, which is never guessed",
           .choices = endpoint_formats(false)}};
}

Options destination_options() {
  return {{.name = "destination-namespace-id",
           .letter = 'N',
           .value = "NSID",
           .help = "The destination namespace, if DST is a controller"},
          {.name = "to", .value = "FORMAT", .help = "The format of DST", .choices = endpoint_formats(true)}};
}

}  // namespace

Options joined(std::initializer_list<Options> lists) {
  Options all;
  for (const Options& list : lists) {
    all.insert(all.end(), list.begin(), list.end());
  }
  return all;
}

Operand source_operand() {
  return {
      "SRC",
      "A namespace, a partition, another block device, a file, an NBD URI, emu:FILE, or - for standard input",
      Completes::device_or_file};
}

Operand destination_operand() {
  return {"DST",
          "A namespace, a partition, another block device, a file, an NBD URI, emu:FILE, or - for standard "
          "output",
          Completes::device_or_file};
}

Options options_of(Operations operation) {
  Options options = operation != operation::restore ? source_options() : Options();
  if (operation != operation::map && operation != operation::snapshot) {
    options = joined({options, destination_options()});
  }
  for (const OptionSpec& spec : option_table()) {
    const std::string value = spec.value;
    if ((spec.operations & operation) != 0) {
      options.push_back(
          {.name = spec.flag,
           .letter = spec.flag == yes_option().name ? yes_option().letter : '\0',
           .value = value,
           .help = spec.help,
           .choices = spec.choices,
           .completes = value == "FILE" || value == "STATE" ? Completes::file : Completes::nothing,
           .repeatable = value == "N=FILE"});
    }
  }
  options.push_back(progress_option());
  return options;
}

Option parent_option(const char* help) {
  return {.name = "parent", .value = "FILE", .help = help, .completes = Completes::file};
}

Endpoint source_endpoint(const Arguments& arguments, const std::string& name) {
  return {name, arguments.number<std::uint32_t>("namespace-id"), arguments.text("from").value_or("")};
}

Endpoint destination_endpoint(const Arguments& arguments, const std::string& name) {
  return {name, arguments.number<std::uint32_t>("destination-namespace-id"),
          arguments.text("to").value_or("")};
}

AnyOptions read_options(const Arguments& arguments, Operations operation) {
  AnyOptions options;
  options.language = Language::tool;
  for (const OptionSpec& spec : option_table()) {
    for (const std::string& text :
         (spec.operations & operation) != 0 ? arguments.texts(spec.flag) : std::vector<std::string>()) {
      set_option(options, spec, text, std::string("--") + spec.flag);
    }
  }
  return options;
}

}  // namespace nvmeext::cli
