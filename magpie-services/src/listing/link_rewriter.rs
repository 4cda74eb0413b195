//! Leading the links of a reply through the gateway as it streams.

use std::borrow::Cow;

use memchr::memmem;

use super::address::Address;
use super::context::ListingContext;
use super::links::{ends_link, push_link};
use super::service_urls::ServiceUrls;

/// A longer address is left as it is.
const LONGEST_LINK: usize = 4096;
/// How far back it looks for the name of the attribute or the member that holds an address.
const LOOK_BACK: usize = 2048;
/// How much of that can matter before the quote that opens the value.
const LONGEST_NAME: usize = 128;
/// The attributes of XML and HTML that hold one link, in lower case and without a prefix.
const ATTRIBUTES: [&str; 12] = [
    "tilemapservice",
    "href",
    "next",
    "previous",
    "owsurl",
    "wfs",
    "onlineresource",
    "template",
    "src",
    "action",
    "schemalocation",
    "nonamespaceschemalocation",
];
/// The members of JSON that do.
const MEMBERS: [&str; 3] = ["\"href\"", "\"owsURL\"", "\"tiles\""];

/// Replaces the backend's addresses in XML, JSON or HTML, a piece at a time and in constant memory.
///
/// Only an address in the place of a link is replaced, so the values of features stay as they are,
/// unless the type [has links anywhere](super::ListingFilter::has_links_anywhere).
///
/// ```
/// # use magpie_services::*;
/// use magpie_services::listing::{LinkRewriter, ListingContext};
///
/// # let file = SiteFile::parse("site.yml", b"providers: {maps: {url: 'http://backend/ows', type: ows}}\npermissions: []")?;
/// # let (site, _) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let request = Request::new("GET", "/maps");
/// let destination = site.destination(&request).ok_or("no such service")?;
/// let context = ListingContext::new(destination, request, "https://example.org/maps");
///
/// let mut rewriter = LinkRewriter::new(&context);
/// let mut sent = Vec::new();
/// for piece in ["<Features next='http://back", "end/ows?STARTINDEX=5'/>"] {
///     sent.extend_from_slice(&rewriter.rewrite(&context, piece.as_bytes()));
/// }
/// sent.extend(rewriter.finish(&context));
/// assert_eq!(sent, b"<Features next='https://example.org/maps?STARTINDEX=5'/>");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct LinkRewriter {
    /// The service's own host, and the public one.
    hosts: [String; 2],
    /// The last few hosts, each with the `/` after it, and whether it cannot be the backend.
    seen: Vec<(Vec<u8>, bool)>,
    /// What to look for, if the type has links anywhere.
    service_urls: Option<ServiceUrls>,
    /// The end of what has been passed on.
    before: Vec<u8>,
    /// What may be the start of a link, and waits for its end.
    held: Vec<u8>,
}

/// What a link stands in.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Markup,
    Json,
}

impl LinkRewriter {
    /// For one reply. Every call that follows must be given the same context.
    pub fn new(context: &ListingContext<'_>) -> Self {
        let host_of = |url| Address::parse(url).unwrap_or_default().host;
        let filter = context.destination.interface().listing_filter();
        Self {
            service_urls: filter
                .has_links_anywhere()
                .then(|| ServiceUrls::new(context)),
            hosts: [
                host_of(&context.destination.service().url),
                host_of(context.public_url),
            ],
            seen: Vec::new(),
            before: Vec::new(),
            held: Vec::new(),
        }
    }

    /// What can be passed on now. It borrows from `piece` if nothing in that has changed.
    pub fn rewrite<'p>(&mut self, context: &ListingContext<'_>, piece: &'p [u8]) -> Cow<'p, [u8]> {
        if self.held.is_empty() {
            let (whole, rest) = piece.split_at(start_of_last_link(piece));
            self.held.extend_from_slice(rest);
            return self.replace(context, whole);
        }
        let mut joined = std::mem::take(&mut self.held);
        joined.extend_from_slice(piece);
        self.held = joined.split_off(start_of_last_link(&joined));
        match self.replace(context, &joined) {
            Cow::Owned(replaced) => replaced.into(),
            Cow::Borrowed(_) => joined.into(),
        }
    }

    /// What is left at the end of the reply.
    pub fn finish(&mut self, context: &ListingContext<'_>) -> Vec<u8> {
        let held = std::mem::take(&mut self.held);
        self.replace(context, &held).into_owned()
    }

    /// Replaces the links in a text that does not end inside one.
    fn replace<'t>(&mut self, context: &ListingContext<'_>, text: &'t [u8]) -> Cow<'t, [u8]> {
        let mut replaced = Vec::new();
        let mut copied = 0;
        for colon in memmem::find_iter(text, b"://") {
            let (up_to_colon, from_colon) = text.split_at(colon);
            let after_slashes = from_colon.get(3..).unwrap_or_default();
            if colon < copied || (self.service_urls.is_none() && self.is_stranger(after_slashes)) {
                continue;
            }
            let Some(scheme) = [&b"https"[..], b"http"]
                .into_iter()
                .find(|it| up_to_colon.ends_with(it))
            else {
                continue;
            };
            let (before, rest) = text.split_at(colon - scheme.len());
            let replacement = match &self.service_urls {
                Some(urls) => self.replacement_among(urls, context, before, rest, scheme.len()),
                None => self.replacement(context, before, rest),
            };
            if let Some((link, length)) = replacement {
                if copied == 0 {
                    // Public links tend to be longer.
                    replaced.reserve(text.len() + text.len() / 4);
                }
                replaced.extend_from_slice(before.get(copied..).unwrap_or_default());
                replaced.extend_from_slice(link.as_bytes());
                copied = before.len() + length;
            }
        }
        self.before.extend_from_slice(last_bytes(text, LOOK_BACK));
        self.before
            .drain(..self.before.len().saturating_sub(LOOK_BACK));
        if copied == 0 {
            return text.into();
        }
        replaced.extend_from_slice(text.get(copied..).unwrap_or_default());
        replaced.into()
    }

    /// Whether the text starts with a host that cannot be the backend. GML names the OGC's in every
    /// feature, so this must be quick.
    fn is_stranger(&mut self, text: &[u8]) -> bool {
        if let Some((_, is_stranger)) = self.seen.iter().find(|(host, _)| text.starts_with(host)) {
            return *is_stranger;
        }
        let end = text
            .iter()
            .take(256)
            .position(|byte| *byte == b'/' || ends_link(*byte));
        let Some(authority) = text.get(..end.unwrap_or(text.len().min(256))) else {
            return true;
        };
        let address = Address::parse(&format!("http://{}", String::from_utf8_lossy(authority)));
        let is_stranger =
            !address.is_some_and(|it| self.hosts.contains(&it.host) || it.is_internal());
        if let Some(with_end) = end.and_then(|end| text.get(..=end)) {
            self.seen.truncate(7);
            self.seen.insert(0, (with_end.to_vec(), is_stranger));
        }
        is_stranger
    }

    /// The text for the link that `rest` starts with, and how many bytes that replaces.
    fn replacement(
        &self,
        context: &ListingContext<'_>,
        before: &[u8],
        rest: &[u8],
    ) -> Option<(String, usize)> {
        let place = self.place_after(before)?;
        let link = link_at(rest)?;
        let mut plain = *context;
        plain.link_query = None;
        let mapped = plain.rewrite_location(link)?;
        Some(place.write(context, &mapped, rest, link.len()))
    }

    /// The same, where only these URLs are replaced.
    fn replacement_among(
        &self,
        urls: &ServiceUrls,
        context: &ListingContext<'_>,
        before: &[u8],
        rest: &[u8],
        scheme_length: usize,
    ) -> Option<(String, usize)> {
        let mut fitting = urls.at_start_of(rest.get(scheme_length..)?);
        let url = fitting.find(|url| url.is_own || self.place_after(before).is_some())?;
        let length = scheme_length + url.inner.len();
        if context.link_query.is_some()
            && let Some(place) = self.place_after(before)
            && let Some(link) = link_at(rest)
        {
            let mapped = [&url.public, link.get(length..)?].concat();
            return Some(place.write(context, &mapped, rest, link.len()));
        }
        Some((url.public.clone(), length))
    }

    /// The kind of link that may start after this part of the current piece.
    fn place_after(&self, before: &[u8]) -> Option<Place> {
        let earlier = last_bytes(&self.before, LOOK_BACK.saturating_sub(before.len()));
        let look_back: Cow<[u8]> = match earlier {
            [] => last_bytes(before, LOOK_BACK).into(),
            _ => [earlier, before].concat().into(),
        };
        let quote = memchr::memrchr2(b'"', b'\'', &look_back).unwrap_or(look_back.len());
        let near = look_back.get(quote.saturating_sub(LONGEST_NAME)..)?;
        place_after(&String::from_utf8_lossy(near))
    }
}

impl Place {
    /// The text for a link that takes the first `length` bytes of `rest`, and how many bytes that replaces.
    fn write(
        self,
        context: &ListingContext<'_>,
        mapped: &str,
        rest: &[u8],
        length: usize,
    ) -> (String, usize) {
        let mut written = String::new();
        let separator = if self == Self::Json { "&" } else { "&amp;" };
        let taken = push_link(
            &mut written,
            context,
            mapped,
            rest.get(length).copied(),
            separator,
        );
        (written, length + taken)
    }
}

/// The link that the text starts with, up to its query.
fn link_at(text: &[u8]) -> Option<&str> {
    let length = text
        .iter()
        .take(LONGEST_LINK)
        .position(|byte| ends_link(*byte))?;
    str::from_utf8(text.get(..length)?).ok()
}

fn last_bytes(bytes: &[u8], count: usize) -> &[u8] {
    bytes
        .get(bytes.len().saturating_sub(count)..)
        .unwrap_or_default()
}

/// Where a link starts that the text may end inside. Without one, the text's length.
fn start_of_last_link(text: &[u8]) -> usize {
    let end = last_bytes(text, LONGEST_LINK);
    let word_length = end
        .iter()
        .rev()
        .take_while(|byte| !ends_link(**byte))
        .count();
    let word = last_bytes(text, word_length);
    let may_start_link = |at: &usize| {
        let rest = word.get(*at..).unwrap_or_default();
        [&b"http://"[..], b"https://"]
            .iter()
            .any(|start| rest.starts_with(start) || start.starts_with(rest))
    };
    let start = memchr::memchr_iter(b'h', word).find(may_start_link);
    text.len() - word.len() + start.unwrap_or(word.len())
}

/// The kind of link that may start where the text ends, if any may.
fn place_after(text: &str) -> Option<Place> {
    // KML has its links as the text of an element.
    if text
        .trim_end_matches("<![CDATA[")
        .trim_end()
        .ends_with("href>")
    {
        return Some(Place::Markup);
    }
    let (before_quote, in_value) = text.rsplit_once(['"', '\''])?;
    let before_value = before_quote.trim_end();
    if let Some(up_to_name) = before_value.strip_suffix('=') {
        let name = up_to_name.trim_end().rsplit(char::is_whitespace).next()?;
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let holds_link =
            prefix != "xmlns" && ATTRIBUTES.iter().any(|it| local.eq_ignore_ascii_case(it));
        // `xsi:schemaLocation` has pairs of a namespace and an address.
        let is_in_place = if local == "schemaLocation" && !prefix.is_empty() {
            in_value.ends_with(char::is_whitespace) && in_value.split_whitespace().count() % 2 == 1
        } else {
            in_value.is_empty()
        };
        return (holds_link && is_in_place).then_some(Place::Markup);
    }
    let up_to_colon = before_value.trim_end_matches('[').trim_end();
    let up_to_name = up_to_colon.strip_suffix(':')?.trim_end();
    let is_member = MEMBERS.iter().any(|member| up_to_name.ends_with(member));
    (is_member && in_value.is_empty()).then_some(Place::Json)
}
