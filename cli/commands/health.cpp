#include <nlohmann/json.hpp>

#include "commands/families.hpp"
#include "library_call.hpp"
#include "page_output.hpp"
#include "signals.hpp"

namespace nvmeext::cli {
namespace {

/// What a drive leaves at 0, it does not report.
std::string vital_signs(const Json& smart) {
  std::vector<std::string> signs;
  if (const int kelvin = smart.at("temperature"); kelvin != 0) {
    signs.push_back(fmt::format("{} degrees C", kelvin - 273));
  }
  if (smart.at("avail_spare") != 0 || smart.at("spare_thresh") != 0) {
    signs.push_back(fmt::format("{}% spare", smart.at("avail_spare").dump()));
  }
  signs.push_back(fmt::format("{}% of endurance used", smart.at("percent_used").dump()));
  signs.push_back(fmt::format("media errors: {}", smart.at("media_errors").get<std::string>()));
  return join(signs, ", ");
}

void print_health(const Json& drive, Console& console) {
  console.heading(
      fmt::format("{}: {}", drive.at("name").get<std::string>(), drive.at("verdict").get<std::string>()));
  if (drive.contains("model")) {
    console.field("Drive", fmt::format("{}, serial {}", drive.at("model").get<std::string>(),
                                       drive.at("serial").get<std::string>()));
  }
  if (drive.contains("smart")) {
    console.field("State", vital_signs(drive.at("smart")));
  }
  const char* label = "Because";
  for (const Json& reason : drive.at("reasons")) {
    console.field(std::exchange(label, ""), reason.get<std::string>());
  }
}

ExitCode run_health(const Arguments& arguments, Console& console) {
  const Json document = call_of(arguments, console).run().document;
  ExitCode code = ExitCode::done;
  for (const Json& drive : document.at("drives")) {
    if (!console.json()) {
      print_health(drive, console);
    }
    if (drive.at("verdict") == "failing") {
      code = ExitCode::failing_drive;
    } else if (drive.contains("error") && code == ExitCode::done) {
      code = ExitCode::io_error;
    }
  }
  if (console.json()) {
    console.emit(document);
  } else if (document.at("drives").empty()) {
    console.line("No NVMe drives.");
  }
  return code;
}

void print_self_test(const Json& state, Console& console) {
  if (state.contains("percent_done")) {
    console.line(fmt::format("The {} self-test is running, and is {}% done.",
                             state.at("running").get<std::string>(), state.at("percent_done").dump()));
  } else if (state.contains("last")) {
    const Json& last = state.at("last");
    console.line(fmt::format("No self-test is running. The last one ({}): {}{}.",
                             last.at("test").get<std::string>(), last.at("meaning").get<std::string>(),
                             last.contains("failing_lba") ? " at LBA " + last.at("failing_lba").dump() : ""));
  } else {
    console.line("No self-test has run.");
  }
}

ExitCode run_device_self_test(const Arguments& arguments, Console& console) {
  Call call = call_of(arguments, console);
  catch_interrupts();
  call.show_progress = [&](const Progress& now) {
    console.status(fmt::format("waiting for the self-test, {:.0f} s so far", now.seconds));
    return !interrupt_requested();
  };
  Answer answer = call.run();
  if (answer.shortfall) {
    answer.document["error"] = error_json(*answer.shortfall);
  }
  console.json() ? console.emit(answer.document) : print_self_test(answer.document, console);
  if (answer.shortfall) {
    throw Error(*answer.shortfall);
  }
  return ExitCode::done;
}

CommandSpec health_command() {
  return {
      .name = "health",
      .summary = "Say whether drives are ok, worn or failing, and why",
      .description =
          "Each drive gets one verdict. failing: its spare capacity is below the threshold, it has made itself read-only, or it is no longer reliable. warning: it has had media errors, lists blocks at risk, has failed a self-test, or is too hot. worn: it is past its rated endurance, and nothing else is wrong. unknown: it does not answer, or reports nothing. Otherwise it is ok.\n"
          "The exit code is 7 if a drive is failing, and otherwise 1 if a drive does not answer. health starts no self-test, and acknowledges no event.",
      .operands = {{.name = "DEV",
                    .help = "A controller's or a namespace's node, or emu:FILE (default: every drive)",
                    .completes = Completes::device,
                    .optional = true,
                    .repeatable = true}},
      .options = {{.name = "accept-media-errors",
                   .value = "N",
                   .help = "Warn only of a drive that has had more than N media errors"}},
      .examples = {{"Check every drive", "nvmeext health"},
                   {"Accept the two errors that you know of",
                    "nvmeext health /dev/nvme0 --accept-media-errors 2"}},
      .run = run_health};
}

CommandSpec self_test_command() {
  return {
      .name = "device-self-test",
      .summary = "Start or abort a self-test, or show its progress",
      .description =
          "The drive runs the test in the background, and stays usable. A short test takes two minutes at most. Without --self-test-code, nothing is started. With --wait, the exit code is 1 unless the test passes.",
      .operands = {device_operand()},
      .options = {{.name = "self-test-code",
                   .letter = 's',
                   .value = "CODE",
                   .help = "status (0), short (1), extended (2), refresh (3), vendor (0xe) or abort (0xf)"},
                  {.name = "namespace-id",
                   .letter = 'n',
                   .value = "NSID",
                   .help = "The namespace to test; 0 tests only the controller (default: all)"},
                  {.name = "wait", .letter = 'w', .help = "Return when the test has ended"}},
      .examples = {{"Run a short test", "nvmeext device-self-test /dev/nvme0 -s short --wait"}},
      .run = run_device_self_test};
}

}  // namespace

CommandGroup health_commands() {
  return {
      "Health",
      {health_command(), scan_command(), repair_command(),
       page_command("smart-log", "The SMART / Health Information log (02h)",
                    {{.name = "namespace-id",
                      .letter = 'n',
                      .value = "NSID",
                      .help = "One namespace's log, if the drive keeps one (default: the controller's)"}},
                    {"See temperature, wear and errors", "nvmeext smart-log /dev/nvme0"}),
       page_command("error-log", "The Error Information log (01h)",
                    {{.name = "log-entries",
                      .letter = 'e',
                      .value = "N",
                      .help = "Show only the newest N entries (at most 64)"}},
                    {"See the last failed command", "nvmeext error-log /dev/nvme0 -e 1"}),
       page_command(
           "self-test-log", "The results of self-tests (06h)",
           {{.name = "dst-entries", .letter = 'e', .value = "N", .help = "Show only the newest N results"}},
           {"See how the last tests ended", "nvmeext self-test-log /dev/nvme0"}),
       self_test_command()}};
}

}  // namespace nvmeext::cli
