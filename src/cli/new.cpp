#include "cli/command.hpp"
#include "cli/text.hpp"
#include "io/case/templates.hpp"

namespace epifront::cli {
namespace {

Status execute_new(Invocation& invocation) {
  if (invocation.operand()) {
    write_output(find_template(*invocation.operand()).text);
    return Status::done;
  }
  std::vector<Row> rows;
  for (const CaseTemplate& entry : case_templates()) {
    rows.push_back({std::string(entry.name), std::string(entry.title)});
  }
  write_output("Templates:\n" + format_table(rows) +
               "\nTo start from one: epifront new seir > seir.toml\n");
  return Status::done;
}

}  // namespace

Command new_command() {
  return {
      .name = "new",
      .summary = "Print a commented case to start from, or list the templates",
      .operand = {"TEMPLATE", "The template to print", false},
      .examples = {"epifront new", "epifront new seir > seir.toml"},
      .execute = execute_new,
  };
}

}  // namespace epifront::cli
