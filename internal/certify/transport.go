package certify

import (
	"mime"
	"net/http"
)

// transport checks the rules that all endpoints share, given a good request.
func (s *session) transport(endpoint, good string) {
	send := func(body string, headers map[string]string) (status int, echoed bool, check func(bool, string)) {
		const id = "certify-7d1f"
		headers["X-Request-ID"] = id
		e := s.pdp.Send(s.ctx, http.MethodPost, endpoint, body, headers)
		return e.Status, e.Header.Get("X-Request-ID") == id, func(holds bool, rule string) { s.require(holds, e, "%s", rule) }
	}

	status, echoed, check := send(good, map[string]string{"Content-Type": "application/json; charset=utf-8"})
	check(status == http.StatusOK, "a Content-Type with a charset is accepted")
	check(echoed, "X-Request-ID is echoed")

	status, echoed, check = send(good, map[string]string{"Content-Type": "text/plain"})
	check(status == http.StatusBadRequest, "the Content-Type text/plain is a 400")
	check(echoed, "X-Request-ID is echoed on an error")

	plain := s.pdp.Post(s.ctx, endpoint, good)
	mediaType, _, _ := mime.ParseMediaType(plain.Header.Get("Content-Type"))
	s.require(plain.Status == http.StatusOK && mediaType == "application/json", plain, "a request without X-Request-ID gets a 200 of application/json")

	s.refuses(endpoint, "an empty body", "")
	s.refuses(endpoint, "malformed JSON", good[:len(good)-1])
	s.refuses(endpoint, "a body that is no object", "["+good+"]")

	if !s.pdp.HasKey {
		s.warnings = append(s.warnings, "AUTHZEN_PDP_API_KEY is not set, so the refusal of bad credentials was not checked.")
		return
	}
	status, _, check = send(good, map[string]string{"Authorization": ""})
	check(status == http.StatusUnauthorized, "a request without credentials is a 401")
	status, _, check = send(good, map[string]string{"Authorization": "Bearer not-the-key"})
	check(status == http.StatusUnauthorized, "a request with wrong credentials is a 401")
}

func (s *session) refuses(endpoint, what, body string) {
	e := s.pdp.Post(s.ctx, endpoint, body)
	s.require(e.Status == http.StatusBadRequest, e, "%s is a 400", what)
}
