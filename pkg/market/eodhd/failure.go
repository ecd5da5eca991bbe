package eodhd

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
	"unicode"
)

// A failure is a request that gave no rows. It holds redacted text and wraps
// nothing, because the errors of net/http hold the URL, and with it the key.
type failure struct {
	text    string
	passing bool          // another attempt may succeed
	wait    time.Duration // what the server wants before that attempt
	general bool          // every other request would fail too
}

func (f *failure) Error() string { return f.text }

func (c *Client) networkFailure(err error) *failure {
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err
	}
	return &failure{passing: true, text: "no answer from EODHD: " + c.quote(err.Error())}
}

func (c *Client) statusFailure(status int, body []byte) *failure {
	said := fmt.Sprintf("HTTP %d", status)
	if text := c.quote(string(body)); text != "" {
		said += ": " + text
	}
	fail := new(failure)
	var format string
	switch {
	case status == http.StatusUnauthorized:
		fail.general, format = true, "EODHD does not accept the key (%s); copy it again from your account"
	case status == http.StatusPaymentRequired:
		fail.general, format = true, "the day's API calls are spent (%s); run the command again after 00:00 UTC, and it goes on from here"
	case status == http.StatusForbidden:
		fail.general, format = true, "EODHD refuses access (%s); check the key, and that your plan covers this symbol and interval"
	case status == http.StatusTooManyRequests:
		fail.passing, fail.wait, format = true, time.Minute, "EODHD's rate limit is reached (%s)"
	case status/100 == 5:
		fail.passing, format = true, "EODHD has a fault (%s)"
	case status/100 == 3:
		fail.general, format = true, "the server redirects (%s), which would pass the key on; check the address of the API"
	default:
		format = "EODHD rejects the request (%s); check the symbol and the dates"
	}
	fail.text = fmt.Sprintf(format, said)
	return fail
}

var (
	tokenParameter = regexp.MustCompile(`(?i)api_token(=|%3D)[^&\s"'<]*`)
	markup         = regexp.MustCompile(`(?is)<style.*?</style>|<script.*?</script>|<[^>]*>`)
)

// quote makes text from outside fit for a message: one short line without the key.
func (c *Client) quote(text string) string {
	const maxRunes = 200
	text = tokenParameter.ReplaceAllString(text, "api_token=REDACTED")
	for _, key := range []string{c.key, url.QueryEscape(c.key), strings.ReplaceAll(c.key, "/", `\/`)} {
		text = strings.ReplaceAll(text, key, "REDACTED")
	}
	words := strings.FieldsFunc(markup.ReplaceAllString(text, " "), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	line := []rune(strings.Join(words, " "))
	if len(line) > maxRunes {
		return string(line[:maxRunes]) + "…"
	}
	return string(line)
}
