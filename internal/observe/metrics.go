package observe

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/VictoriaMetrics/metrics"

	"keymaker/internal/version"
	"keymaker/storage"
)

const scrapeTimeout = 3 * time.Second

var latencyBuckets = []float64{.001, .005, .025, .1, .25, 1, 5, 30}

// Metrics is the figures of one server. On a nil one, counting does nothing.
type Metrics struct {
	store *storage.Store
	now   func() time.Time
	set   *metrics.Set
	// series spares each request the making of two names.
	series sync.Map
}

type request struct {
	method, route string
	status        int
}

type series struct {
	count   *metrics.Counter
	latency *metrics.PrometheusHistogram
}

// NewMetrics starts counting.
func NewMetrics(store *storage.Store, now func() time.Time) *Metrics {
	metrics.ExposeMetadata(true)
	return &Metrics{store: store, now: now, set: metrics.NewSet()}
}

// CountSignIn counts a sign-in that succeeded.
func (m *Metrics) CountSignIn(kind string) {
	if m != nil {
		m.set.GetOrCreateCounter(fmt.Sprintf("keymaker_sign_ins_total{kind=%q}", kind)).Inc()
	}
}

func (m *Metrics) countRequest(r request, took time.Duration) {
	if m == nil {
		return
	}
	found, known := m.series.Load(r)
	if !known {
		found, _ = m.series.LoadOrStore(r, series{
			m.set.GetOrCreateCounter(fmt.Sprintf(`keymaker_http_requests_total{method=%q,route=%q,status="%d"}`, r.method, r.route, r.status)),
			m.set.GetOrCreatePrometheusHistogramExt(fmt.Sprintf("keymaker_http_request_duration_seconds{route=%q}", r.route), latencyBuckets),
		})
	}
	found.(series).count.Inc()
	found.(series).latency.Update(took.Seconds())
}

// ServeHTTP answers a scrape. It does so without the database too, when the figures are needed most.
func (m *Metrics) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	ctx, cancel := context.WithTimeout(r.Context(), scrapeTimeout)
	defer cancel()
	var up uint64
	if backlog, err := m.store.Backlog(ctx, storage.At(m.now())); err == nil {
		var waited time.Duration
		if backlog.Tasks > 0 {
			waited = m.now().Sub(backlog.Since.Time())
		}
		metrics.WriteGaugeUint64(w, "keymaker_outbox_backlog", uint64(backlog.Tasks))
		metrics.WriteGaugeFloat64(w, "keymaker_outbox_oldest_seconds", waited.Seconds())
		up = 1
	}
	metrics.WriteGaugeUint64(w, "keymaker_database_up", up)
	metrics.WriteGaugeUint64(w, fmt.Sprintf("keymaker_build_info{version=%q}", version.String()), 1)
	m.set.WritePrometheus(w)
	metrics.WriteProcessMetrics(w)
	metrics.WriteFDMetrics(w)
}
