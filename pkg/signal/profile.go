package signal

// A Profile describes one variant at one timeframe, over all periods. It has no
// p-values: its returns overlap, and the pooled test is what allows for that.
// Returns are fractions.
type Profile struct {
	Signal    string `json:"signal"`
	Timeframe string `json:"timeframe"`
	// The fields from Source to Horizons are set only for a user's signal.
	// Source says where the values came from, and how they were read.
	Source string `json:"source"`
	// Audit says what was done to find look-ahead.
	Audit string `json:"audit"`
	// Warning is set if a signal that was not audited seems to know the future.
	Warning string `json:"warning,omitempty"`
	// Bars counts the observed bars of all assets, and Valued those with a value.
	Bars     int       `json:"bars"`
	Valued   int       `json:"valued"`
	Horizons []Horizon `json:"horizons"`
	// Book is nil if no probe traded.
	Book *Book `json:"book,omitempty"`
}

// A Horizon relates the signal at a close to the return over the next Bars bars.
type Horizon struct {
	Bars int `json:"bars"`
	// IC is the mean over bars of the rank correlation across assets. It is nil
	// if the signal never tells three assets apart.
	IC *float64 `json:"ic"`
	// Quantiles holds the mean return of each fifth of the assets, less that of
	// all of them, from the lowest signal to the highest. It is empty if IC is nil.
	Quantiles []float64 `json:"quantiles"`
}

// A Book is the P&L of one probe of the pooled test, that whose break-even cost a
// verdict would quote, traded in the direction in which it gains. Both were chosen with hindsight.
type Book struct {
	Kind string `json:"kind"`
	Hold int    `json:"hold"`
	// Reversed is set if the book sells when the signal is high.
	Reversed bool `json:"reversed"`
	// Days holds each session's date, as Unix seconds at midnight UTC.
	Days []int64 `json:"days"`
	// Gross and Net hold each session's return on the mean gross position,
	// before and after costs.
	Gross []float64 `json:"gross"`
	Net   []float64 `json:"net"`
	// Turnover is what a session trades, on average, over the mean gross position.
	Turnover float64 `json:"turnover"`
	// CostBps is the cost of a trade in Net, and BreakEvenBps the cost at which
	// Net would sum to 0. Both are in basis points of the amount traded.
	CostBps      float64 `json:"cost_bps"`
	BreakEvenBps float64 `json:"break_even_bps"`
}
