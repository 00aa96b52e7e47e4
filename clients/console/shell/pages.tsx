import { Component, lazy, type ReactNode, Suspense } from "react";
import { Route, Switch } from "wouter";
import { usePathname } from "wouter/use-browser-location";
import Overview from "../overview/overview.js";
import { Failed, Loading } from "../ui/states.js";

const JobList = lazy(() => import("../jobs/list-page.js"));
const JobPage = lazy(() => import("../jobs/job-page.js"));
const JobForm = lazy(() => import("../jobs/form-page.js"));
const TaskList = lazy(() => import("../tasks/list-page.js"));
const TaskPage = lazy(() => import("../tasks/task-page.js"));
const Submit = lazy(() => import("../submit/submit-page.js"));
const EditTask = lazy(() => import("../submit/edit-page.js"));
const Forecast = lazy(() => import("../forecast/forecast-page.js"));
const Log = lazy(() => import("../admin/log-page.js"));
const Settings = lazy(() => import("../admin/settings-page.js"));
const Import = lazy(() => import("../admin/import-page.js"));
const Definitions = lazy(() => import("../definitions/pages.js"));

/** The router leaves # and $, which names may hold, encoded. */
function decoded(segment = ""): string {
  return segment.replaceAll(/%[2-7][\da-f]/gi, decodeURIComponent);
}

export function Pages(): ReactNode {
  return (
    <Boundary key={usePathname()}>
      <Suspense fallback={<Loading />}>
        <Switch>
          <Route path="/" component={Overview} />
          <Route path="/jobs" component={JobList} />
          <Route path="/jobs/:name">{({ name }) => <JobPage name={decoded(name)} />}</Route>
          <Route path="/jobs/:name/edit">{({ name }) => <JobForm name={decoded(name)} />}</Route>
          <Route path="/new/jobs">
            <JobForm />
          </Route>
          <Route path="/tasks" component={TaskList} />
          <Route path="/tasks/:id">{({ id }) => <TaskPage reference={decoded(id)} />}</Route>
          <Route path="/tasks/:id/edit">{({ id }) => <EditTask reference={decoded(id)} />}</Route>
          <Route path="/submit" component={Submit} />
          <Route path="/forecast" component={Forecast} />
          <Route path="/log" component={Log} />
          <Route path="/settings" component={Settings} />
          <Route path="/import" component={Import} />
          <Route path="/new/:kind">{({ kind }) => <Definitions kind={kind} view="edit" />}</Route>
          <Route<Record<string, string>> path="/:kind/:name?/:view?">
            {({ kind = "", name, view }) => <Definitions kind={kind} name={decoded(name)} view={view} />}
          </Route>
          <Route>
            <Definitions kind="" />
          </Route>
        </Switch>
      </Suspense>
    </Boundary>
  );
}

/** A page's script is gone when Belfry was upgraded while the tab stayed open. Loading the site again fixes that. */
class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown): { error: unknown } {
    return { error };
  }

  override render(): ReactNode {
    return this.state.error ? <Failed error={this.state.error} retry={() => location.reload()} /> : this.props.children;
  }
}
