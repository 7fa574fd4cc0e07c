package certify

import (
	"mime"
	"net/http"
	"strings"

	"github.com/zentodo/zentodo/internal/tools/wire"
)

// transport checks the rules that all endpoints share, given a good request.
func (s *session) transport(endpoint, good string) {
	const idHeader, id = "X-Request-ID", "certify-7d1f"
	answers := func(status int, name, value, rule string) wire.Exchange {
		e := s.pdp.Send(s.ctx, http.MethodPost, endpoint, good, map[string]string{idHeader: id, name: value})
		failure := newFailure(rule, e)
		failure.RequestHeader = headerLine(name, value)
		s.count(e.Status == status, failure)
		return e
	}
	echoes := func(e wire.Exchange, rule string) {
		failure := replyHeaderFailure(rule, e, idHeader)
		failure.RequestHeader = headerLine(idHeader, id)
		s.count(e.Header.Get(idHeader) == id, failure)
	}

	echoes(answers(http.StatusOK, "Content-Type", "application/json; charset=utf-8", "a Content-Type with a charset is accepted"), "X-Request-ID is echoed")
	echoes(answers(http.StatusBadRequest, "Content-Type", "text/plain", "the Content-Type text/plain is a 400"), "X-Request-ID is echoed on an error")

	plain := s.pdp.Post(s.ctx, endpoint, good)
	s.count(plain.Status == http.StatusOK && isJSON(plain), replyHeaderFailure("a request without X-Request-ID gets a 200 of application/json", plain, "Content-Type"))

	s.refuses(endpoint, "an empty body", "")
	s.refuses(endpoint, "malformed JSON", good[:len(good)-1])
	s.refuses(endpoint, "a body that is no object", "["+good+"]")

	if !s.pdp.HasKey {
		s.warnings = append(s.warnings, "AUTHZEN_PDP_API_KEY is not set, so the refusal of bad credentials was not checked.")
		return
	}
	answers(http.StatusUnauthorized, "Authorization", "", "a request without credentials is a 401")
	answers(http.StatusUnauthorized, "Authorization", "Bearer not-the-key", "a request with wrong credentials is a 401")
}

func isJSON(e wire.Exchange) bool {
	mediaType, _, _ := mime.ParseMediaType(e.Header.Get("Content-Type"))
	return mediaType == "application/json"
}

func replyHeaderFailure(rule string, e wire.Exchange, name string) Failure {
	failure := newFailure(rule, e)
	failure.ReplyHeader = headerLine(name, e.Line(strings.Join(e.Header.Values(name), ", ")))
	return failure
}

func (s *session) refuses(endpoint, what, body string) {
	e := s.pdp.Post(s.ctx, endpoint, body)
	s.require(e.Status == http.StatusBadRequest, e, "%s is a 400", what)
}
