package web

import (
	"errors"
	"net/http"
	"net/url"
	"slices"

	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/storage"
	"keymaker/templates"
)

// journey is a flow as a series of pages. One driver runs them all: signing in, signing up, recovery and fallback.
type journey struct {
	w    http.ResponseWriter
	r    *http.Request
	flow *login.Flow
	// path and query make the page's address, less the flow's ID.
	path  string
	query url.Values
	// only is the one stage that a fallback page is for.
	only string
	// form is set if the journey has a form of its own after the stages.
	form string
	// view is what is known of the page before the stage adds to it.
	view templates.Stage
	// finish runs when the journey's stages are passed, and writes the answer unless it fails.
	finish func() error
	// restart gives the journey a fresh flow. A fallback page has none to give.
	restart func() error
}

// newJourney resumes the browser's flow, or starts one. A stale page thus leads to a fresh start, never to a dead end.
func (h *Handler) newJourney(w http.ResponseWriter, r *http.Request, intent login.Intent, subject *storage.User) (*journey, error) {
	ctx := r.Context()
	intent.Binding += h.Sessions.Mark(w, r)
	j := &journey{w: w, r: r, path: r.URL.Path, query: url.Values{}}
	if next := httpx.LocalPath(r.Form.Get("next")); next != "/" {
		j.query.Set("next", next)
	}
	j.restart = func() (err error) {
		j.flow, err = h.Engine.Start(ctx, intent, subject)
		return err
	}
	id := r.Form.Get("flow")
	if id == "" {
		return j, j.restart()
	}
	var err error
	if j.flow, err = h.Engine.Resume(ctx, id, intent); errors.Is(err, login.ErrNoSuchFlow) {
		j.view.Notice = templates.FlowExpired
		return j, j.restart()
	}
	return j, err
}

// next is where the browser goes after the journey.
func (j *journey) next() string { return httpx.LocalPath(j.query.Get("next")) }

// address is the journey's page, showing a stage or else the preferred one.
func (j *journey) address(stageType string) string {
	extra := url.Values{}
	if j.flow.ID != "" {
		extra.Set("flow", j.flow.ID)
	}
	if stageType != "" && j.only == "" {
		extra.Set("stage", stageType)
	}
	return httpx.WithQuery(httpx.WithQuery(j.path, j.query), extra)
}

func (j *journey) done() bool {
	if j.only != "" {
		return j.flow.HasPassed(j.only)
	}
	return j.flow.Complete()
}

// offered lists the stages that the page may ask for.
func (j *journey) offered() []string {
	return slices.DeleteFunc(j.flow.Next(), func(stageType string) bool { return j.only != "" && stageType != j.only })
}

// pick returns a stage if it is offered, and otherwise the preferred one. Providers are buttons beside a form, so they come last.
func (j *journey) pick(wanted string) string {
	offered := j.offered()
	if slices.Contains(offered, wanted) {
		return wanted
	}
	return offered[max(0, slices.IndexFunc(offered, func(stageType string) bool { return !isUpstream(stageType) }))]
}

// travel takes the answer that a request brings, if any, and writes whatever comes next.
func (h *Handler) travel(j *journey) {
	stageType, answer, answered := h.answerOf(j)
	var err error
	if answered {
		err = h.submit(j, stageType, answer)
	}
	switch {
	case errors.Is(err, login.ErrPending) && answer.Upstream.Provider != "" && answer.Upstream.Code == "":
		h.depart(j, stageType)
	case errors.Is(err, login.ErrPending) && answer.Upstream.Link:
		h.Site.Redirect(j.w, j.address(""))
	case errors.Is(err, login.ErrPending), errors.Is(err, login.ErrRaced):
		h.Site.Redirect(j.w, j.address(stageType))
	case err != nil:
		h.explain(j, stageType, err)
	case j.done() && answered && j.form != "":
		if err := h.Engine.Save(j.r.Context(), j.flow); err != nil {
			h.explain(j, "", err)
			return
		}
		h.Site.Redirect(j.w, j.address(""))
	case j.done():
		if err := j.finish(); err != nil {
			h.explain(j, "", err)
		}
	case answered:
		h.Site.Redirect(j.w, j.address(""))
	default:
		h.showStage(j, http.StatusOK, j.pick(j.r.Form.Get("stage")))
	}
}

func (h *Handler) submit(j *journey, stageType string, answer login.Answer) error {
	if err := h.Engine.Submit(j.r.Context(), j.flow, stageType, answer); err != nil {
		return err
	}
	return h.moveOn(j)
}

// moveOn passes the stages that have nothing to ask, and begins the next one if that needs no question either.
func (h *Handler) moveOn(j *journey) error {
	for !j.done() {
		stageType := j.pick("")
		prompt, err := h.Engine.Prompt(j.r.Context(), j.flow, stageType)
		if err != nil || (!prompt.Needless && !prompt.Ready) {
			return err
		}
		if err := h.Engine.Submit(j.r.Context(), j.flow, stageType, login.Answer{}); errors.Is(err, login.ErrPending) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}
