//! Reads what a request brings: options from the query or a form, and files from the body.

use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::http::Uri;
use axum::http::header::CONTENT_TYPE;
use futures_util::StreamExt;
use multer::{Constraints, Field, Multipart, SizeLimit};

use crate::engine::{Admit, Received, Upload};
use crate::error::{Error, ErrorCode, Result, quoted};
use crate::plan::{Options, Pairs};
use crate::service::Service;

const LONGEST_FIELD: usize = 1024;
const MOST_FIELDS: usize = 256;
/// For a form's boundaries, headers and fields.
const FORM_OVERHEAD: u64 = 1 << 20;

pub(super) fn query(uri: &Uri) -> Pairs {
    form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).into_owned().collect()
}

/// The server wraps bodies, and reports a stalled one with an [`Error`] somewhere among the causes.
fn broken_body(error: &(dyn std::error::Error + 'static)) -> Error {
    let ours =
        std::iter::successors(Some(error), |cause| cause.source()).find_map(|cause| cause.downcast_ref::<Error>());
    ours.cloned().unwrap_or_else(|| ErrorCode::InvalidOption.because("the request's body broke off before its end"))
}

fn broken_form(error: multer::Error) -> Error {
    match error {
        multer::Error::StreamReadFailed(cause) => match cause.downcast::<multer::Error>() {
            Ok(inner) => broken_form(*inner),
            Err(cause) => broken_body(&*cause),
        },
        multer::Error::StreamSizeExceeded { limit } => {
            ErrorCode::TooLarge.because(format!("the form is over {limit} bytes (--max-upload)"))
        }
        other => {
            ErrorCode::InvalidOption.because(format!("the multipart form is malformed: {}", quoted(&other.to_string())))
        }
    }
}

/// For JSON bodies.
pub(super) async fn small_body(body: Body, limit: usize) -> Result<Vec<u8>> {
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    while let Some(chunk) = chunks.next().await {
        bytes.extend_from_slice(&chunk.map_err(|error| broken_body(&error))?);
        if bytes.len() > limit {
            return Err(ErrorCode::TooLarge.because(format!("this route takes a body of at most {limit} bytes")));
        }
    }
    Ok(bytes)
}

/// Files, and the options that `resolve` makes of the first file's name and the pairs given.
pub(super) async fn files_with<T>(
    service: &Service,
    request: Request,
    admit: Admit,
    resolve: impl Fn(Option<&str>, &Pairs) -> Result<T>,
) -> Result<(Received, T)> {
    let (parts, body) = request.into_parts();
    let mut pairs = query(&parts.uri);
    // A wrong option is refused before the body is sent, let alone read.
    let from_query = resolve(None, &pairs)?;

    let boundary = parts.headers.get(CONTENT_TYPE).and_then(|value| multer::parse_boundary(value.to_str().ok()?).ok());
    let max_upload = service.engine.capacity.max_upload;
    let framing = |len: u64| if boundary.is_some() { len.saturating_sub(max_upload).min(FORM_OVERHEAD) } else { 0 };
    let mut upload = admit(&service.engine, body.size_hint().exact().map(|len| len - framing(len)))?;
    let mut chunks = body.into_data_stream();
    let Some(boundary) = boundary else {
        while let Some(chunk) = chunks.next().await {
            upload.push(&chunk.map_err(|error| broken_body(&error))?)?;
        }
        return Ok((upload.finish(), from_query));
    };
    let limit = SizeLimit::new().whole_stream(max_upload.saturating_add(FORM_OVERHEAD));
    let name = read_form(
        Multipart::with_constraints(chunks, boundary, Constraints::new().size_limit(limit)),
        &mut upload,
        &mut pairs,
    )
    .await?;
    Ok((upload.finish(), resolve(Some(&name), &pairs)?))
}

pub(super) async fn files_and_options(
    service: &Service,
    request: Request,
    admit: Admit,
) -> Result<(Received, Options)> {
    files_with(service, request, admit, |name, pairs| service.presets.resolve(name, pairs)).await
}

/// Returns the first file's name.
async fn read_form(mut form: Multipart<'_>, upload: &mut Upload, pairs: &mut Pairs) -> Result<String> {
    let mut first_name = None;
    while let Some(mut field) = form.next_field().await.map_err(broken_form)? {
        let name = field.name().unwrap_or_default().to_owned();
        if name != "file" {
            pairs.push((name, read_field(field, pairs.len()).await?));
            continue;
        }
        match first_name {
            None => first_name = Some(field.file_name().unwrap_or_default().replace('\\', "/")),
            Some(_) => upload.next_file()?,
        }
        while let Some(chunk) = field.chunk().await.map_err(broken_form)? {
            upload.push(&chunk)?;
        }
    }
    first_name.ok_or_else(|| ErrorCode::InvalidOption.because("the form has no part named 'file'"))
}

async fn read_field(mut field: Field<'_>, fields_so_far: usize) -> Result<String> {
    let mut value = Vec::new();
    while let Some(chunk) = field.chunk().await.map_err(broken_form)?.filter(|_| value.len() <= LONGEST_FIELD) {
        value.extend_from_slice(&chunk);
    }
    match String::from_utf8(value) {
        _ if fields_so_far >= MOST_FIELDS => {
            Err(ErrorCode::InvalidOption.because(format!("a form can have at most {MOST_FIELDS} options")))
        }
        Ok(text) if text.len() <= LONGEST_FIELD => Ok(text),
        _ => {
            let name = quoted(field.name().unwrap_or_default());
            Err(ErrorCode::InvalidOption
                .because(format!("the part {name} is no option's value; textures go in parts named 'file'")))
        }
    }
}
