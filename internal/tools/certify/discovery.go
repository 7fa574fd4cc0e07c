package certify

import (
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

func discovery(s *session) {
	base, _ := url.Parse(s.pdp.Endpoints.PDP) // Connecting has checked it.
	address := base.Scheme + "://" + base.Host + authzen.DiscoveryPath + strings.TrimRight(base.EscapedPath(), "/")
	e := s.pdp.Send(s.ctx, http.MethodGet, address, "", map[string]string{"Content-Type": ""})

	var document authzen.Metadata
	served := e.Decode(&document) == nil && isJSON(e)
	s.count(served, replyHeaderFailure("the discovery document is a 200 of application/json", e, "Content-Type"))
	if !served {
		return
	}
	s.require(strings.TrimRight(document.PDP, "/") == strings.TrimRight(base.String(), "/"), e, "policy_decision_point is the base URL that was used, %s", base)
	s.require(document.Evaluation != "", e, "access_evaluation_endpoint is there")

	for _, advertised := range []string{document.PDP, document.Evaluation, document.Evaluations, document.SearchSubject, document.SearchResource, document.SearchAction} {
		endpoint, err := url.Parse(advertised)
		switch {
		case advertised == "":
		case err == nil && endpoint.Scheme == "http" && (endpoint.Hostname() == "localhost" || net.ParseIP(endpoint.Hostname()).IsLoopback()):
			s.warnings = append(s.warnings, "The PDP advertises plain HTTP. That passes on loopback alone: certification wants HTTPS.")
		default:
			s.require(err == nil && endpoint.Scheme == "https" && endpoint.Host != "", e, "%q is an HTTPS URL", advertised)
		}
	}
	s.decides(s.pdp.Endpoints.Evaluation, true, "the advertised evaluation endpoint answers", alice, read, record1)
}
