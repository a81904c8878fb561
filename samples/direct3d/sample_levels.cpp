// Loads a DDS into Direct3D 11 from the layout that `mipforge inspect` gives, samples every level, and checks the values.
// It takes 2D textures, arrays and single cubes. `create_texture` is the part that an engine needs.
//
//   mipforge inspect texture.dds --json > texture.json
//   mipforge convert texture.dds -o values.dds -f rgba32f --existing-mips keep
//   g++ -std=c++17 -static sample_levels.cpp -o sample_levels -ld3d11 -ld3dcompiler
//   sample_levels texture.dds texture.json values.dds

#include <d3d11.h>
#include <d3dcompiler.h>
#include <wrl/client.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <iterator>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

using Microsoft::WRL::ComPtr;
using Float4 = std::array<float, 4>;

// Graphics cards may round the colours between a block's two ends in their own way.
const float TOLERANCE = 0.02f;

#define FORMAT(name) {#name, DXGI_FORMAT_##name}
const std::map<std::string, DXGI_FORMAT> FORMATS = {
    FORMAT(R8G8B8A8_UNORM), FORMAT(R8G8B8A8_UNORM_SRGB), FORMAT(B8G8R8A8_UNORM), FORMAT(B8G8R8A8_UNORM_SRGB),
    FORMAT(R10G10B10A2_UNORM), FORMAT(R16G16_UNORM), FORMAT(R8_UNORM), FORMAT(R16G16B16A16_FLOAT),
    FORMAT(R32G32B32A32_FLOAT), FORMAT(BC1_UNORM), FORMAT(BC1_UNORM_SRGB), FORMAT(BC2_UNORM), FORMAT(BC3_UNORM),
    FORMAT(BC3_UNORM_SRGB), FORMAT(BC4_UNORM), FORMAT(BC5_UNORM), FORMAT(BC5_SNORM), FORMAT(BC6H_UF16),
    FORMAT(BC7_UNORM), FORMAT(BC7_UNORM_SRGB),
};

struct Subresource {
    UINT layer, level, width, height, row_pitch;
    size_t offset, bytes;
};

struct Layout {
    DXGI_FORMAT format;
    bool is_cube;
    // Layer by layer, each with all its levels: the order that Direct3D wants.
    std::vector<Subresource> subresources;
};

void require(bool holds, const std::string& failure) {
    if (!holds) throw std::runtime_error(failure);
}

void check(HRESULT result, const std::string& call) {
    require(SUCCEEDED(result), call + " failed with " + std::to_string(result));
}

std::string read_file(const char* path) {
    std::ifstream file(path, std::ios::binary);
    require(file.good(), std::string(path) + " cannot be read");
    return {std::istreambuf_iterator<char>(file), {}};
}

// Offsets count from the end of the header.
std::string without_header(const std::string& dds) {
    return dds.substr(dds.compare(84, 4, "DX10") == 0 ? 148 : 128);
}

// The first value of that name. An engine would use its JSON library.
std::string field(const std::string& json, const std::string& name) {
    size_t key = json.find('"' + name + "\":");
    require(key != std::string::npos, "the JSON has no " + name);
    size_t start = json.find_first_not_of(" \"", key + name.size() + 3);
    return json.substr(start, json.find_first_of("\",}\r\n", start) - start);
}

Layout read_layout(const std::string& json) {
    std::string format = field(json, "format"), shape = field(json, "shape");
    require(FORMATS.count(format), "add " + format + " to FORMATS");
    require(shape == "2d" || shape == "array" || shape == "cube", "the shape " + shape + " is not handled");
    Layout layout{FORMATS.at(format), shape == "cube", {}};
    size_t list = json.find("\"subresources\""), end = json.find(']', list);
    for (size_t at = json.find('{', list); at < end; at = json.find('{', at + 1)) {
        std::string entry = json.substr(at, json.find('}', at) - at + 1);
        auto number = [&](const char* name) { return std::stoull(field(entry, name)); };
        layout.subresources.push_back({UINT(number("layer")), UINT(number("level")), UINT(number("width")),
                                       UINT(number("height")), UINT(number("row_pitch")), number("offset"),
                                       number("bytes")});
    }
    require(!layout.subresources.empty(), "the JSON lists no subresources");
    return layout;
}

ComPtr<ID3D11ShaderResourceView> create_texture(ID3D11Device* device, const Layout& layout, const std::string& data) {
    std::vector<D3D11_SUBRESOURCE_DATA> initial;
    for (const Subresource& part : layout.subresources) {
        require(part.offset + part.bytes <= data.size(), "the file is shorter than its layout");
        initial.push_back({data.data() + part.offset, part.row_pitch, 0});
    }
    D3D11_TEXTURE2D_DESC description = {};
    description.Width = layout.subresources.front().width;
    description.Height = layout.subresources.front().height;
    description.MipLevels = layout.subresources.back().level + 1;
    description.ArraySize = layout.subresources.back().layer + 1;
    description.Format = layout.format;
    description.SampleDesc.Count = 1;
    description.Usage = D3D11_USAGE_IMMUTABLE;
    description.BindFlags = D3D11_BIND_SHADER_RESOURCE;
    description.MiscFlags = layout.is_cube ? D3D11_RESOURCE_MISC_TEXTURECUBE : 0;

    ComPtr<ID3D11Texture2D> texture;
    check(device->CreateTexture2D(&description, initial.data(), &texture), "CreateTexture2D");
    ComPtr<ID3D11ShaderResourceView> view;
    check(device->CreateShaderResourceView(texture.Get(), nullptr, &view), "CreateShaderResourceView");
    return view;
}

// Draws one subresource at a time into floats, texel for texel.
class Sampler {
public:
    Sampler(const Layout& layout, const std::string& data) : is_cube(layout.is_cube) {
        check(D3D11CreateDevice(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, 0, nullptr, 0, D3D11_SDK_VERSION, &device,
                                nullptr, &context), "D3D11CreateDevice");
        bool is_array = layout.subresources.back().layer > 0;
        bind_shaders(is_cube ? "TextureCube" : is_array ? "Texture2DArray" : "Texture2D", is_array ? "xyz" : "xy");
        context->PSSetShaderResources(0, 1, create_texture(device.Get(), layout, data).GetAddressOf());
    }

    std::vector<Float4> sample(const Subresource& part) {
        ComPtr<ID3D11Texture2D> target = floats(part, D3D11_USAGE_DEFAULT), copy = floats(part, D3D11_USAGE_STAGING);
        ComPtr<ID3D11RenderTargetView> view;
        check(device->CreateRenderTargetView(target.Get(), nullptr, &view), "CreateRenderTargetView");
        D3D11_VIEWPORT whole = {0, 0, float(part.width), float(part.height), 0, 1};
        context->OMSetRenderTargets(1, view.GetAddressOf(), nullptr);
        context->RSSetViewports(1, &whole);
        bind_corners(part);
        bind_sampler(part.level);
        context->Draw(4, 0);
        context->CopyResource(copy.Get(), target.Get());

        D3D11_MAPPED_SUBRESOURCE mapped;
        check(context->Map(copy.Get(), 0, D3D11_MAP_READ, 0, &mapped), "Map");
        std::vector<Float4> texels(size_t(part.width) * part.height);
        for (size_t y = 0; y < part.height; y++) {
            const char* row = static_cast<const char*>(mapped.pData) + y * mapped.RowPitch;
            std::memcpy(&texels[y * part.width], row, part.width * sizeof(Float4));
        }
        context->Unmap(copy.Get(), 0);
        return texels;
    }

private:
    bool is_cube;
    ComPtr<ID3D11Device> device;
    ComPtr<ID3D11DeviceContext> context;

    static ComPtr<ID3DBlob> compile(const std::string& source, const char* profile) {
        ComPtr<ID3DBlob> code, errors;
        D3DCompile(source.data(), source.size(), nullptr, nullptr, nullptr, "main", profile, 0, 0, &code, &errors);
        require(code.Get(), errors.Get() ? static_cast<const char*>(errors->GetBufferPointer()) : "D3DCompile failed");
        return code;
    }

    void bind_shaders(const std::string& type, const std::string& axes) {
        std::string corner = "struct Corner { float4 position : SV_Position; float4 place : PLACE; };";
        ComPtr<ID3DBlob> vertex = compile(corner + "Corner main(float4 position : POSITION, float4 place : PLACE) {"
            "Corner corner; corner.position = position; corner.place = place; return corner; }", "vs_4_0");
        ComPtr<ID3DBlob> pixel = compile(corner + type + " image; SamplerState nearest;"
            "float4 main(Corner corner) : SV_Target {"
            "return image.Sample(nearest, corner.place." + axes + "); }", "ps_4_0");
        D3D11_INPUT_ELEMENT_DESC elements[] = {
            {"POSITION", 0, DXGI_FORMAT_R32G32B32A32_FLOAT, 0, 0, D3D11_INPUT_PER_VERTEX_DATA, 0},
            {"PLACE", 0, DXGI_FORMAT_R32G32B32A32_FLOAT, 0, sizeof(Float4), D3D11_INPUT_PER_VERTEX_DATA, 0},
        };
        ComPtr<ID3D11InputLayout> input;
        ComPtr<ID3D11VertexShader> vertex_shader;
        ComPtr<ID3D11PixelShader> pixel_shader;
        check(device->CreateInputLayout(elements, 2, vertex->GetBufferPointer(), vertex->GetBufferSize(), &input),
              "CreateInputLayout");
        check(device->CreateVertexShader(vertex->GetBufferPointer(), vertex->GetBufferSize(), nullptr, &vertex_shader),
              "CreateVertexShader");
        check(device->CreatePixelShader(pixel->GetBufferPointer(), pixel->GetBufferSize(), nullptr, &pixel_shader),
              "CreatePixelShader");
        context->IASetInputLayout(input.Get());
        context->IASetPrimitiveTopology(D3D11_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP);
        context->VSSetShader(vertex_shader.Get(), nullptr, 0);
        context->PSSetShader(pixel_shader.Get(), nullptr, 0);
    }

    void bind_sampler(UINT level) {
        D3D11_SAMPLER_DESC nearest = {};
        nearest.AddressU = nearest.AddressV = nearest.AddressW = D3D11_TEXTURE_ADDRESS_CLAMP;
        nearest.MinLOD = nearest.MaxLOD = float(level);
        ComPtr<ID3D11SamplerState> sampler;
        check(device->CreateSamplerState(&nearest, &sampler), "CreateSamplerState");
        context->PSSetSamplers(0, 1, sampler.GetAddressOf());
    }

    // u runs right and v down, each from -1 to 1.
    Float4 place(const Subresource& part, float u, float v) const {
        if (!is_cube) return {(u + 1) / 2, (v + 1) / 2, float(part.layer)};
        Float4 directions[] = {{1, -v, -u}, {-1, -v, u}, {u, 1, v}, {u, -1, -v}, {u, -v, 1}, {-u, -v, -1}};
        return directions[part.layer];
    }

    void bind_corners(const Subresource& part) {
        std::vector<Float4> corners;
        for (float v : {-1.0f, 1.0f}) {
            for (float u : {-1.0f, 1.0f}) corners.insert(corners.end(), {Float4{u, -v, 0, 1}, place(part, u, v)});
        }
        UINT stride = 2 * sizeof(Float4), offset = 0;
        D3D11_BUFFER_DESC description = {4 * stride, D3D11_USAGE_IMMUTABLE, D3D11_BIND_VERTEX_BUFFER, 0, 0, 0};
        D3D11_SUBRESOURCE_DATA initial = {corners.data(), 0, 0};
        ComPtr<ID3D11Buffer> buffer;
        check(device->CreateBuffer(&description, &initial, &buffer), "CreateBuffer");
        context->IASetVertexBuffers(0, 1, buffer.GetAddressOf(), &stride, &offset);
    }

    ComPtr<ID3D11Texture2D> floats(const Subresource& part, D3D11_USAGE usage) {
        D3D11_TEXTURE2D_DESC description = {part.width, part.height, 1, 1, DXGI_FORMAT_R32G32B32A32_FLOAT, {1, 0},
                                            usage, 0, 0, 0};
        if (usage == D3D11_USAGE_STAGING) description.CPUAccessFlags = D3D11_CPU_ACCESS_READ;
        else description.BindFlags = D3D11_BIND_RENDER_TARGET;
        ComPtr<ID3D11Texture2D> texture;
        check(device->CreateTexture2D(&description, nullptr, &texture), "CreateTexture2D");
        return texture;
    }
};

// `values` has every subresource as four floats to a texel, in the same order.
void check_levels(const Layout& layout, const std::string& data, const std::string& values) {
    Sampler sampler(layout, data);
    size_t at = 0;
    for (const Subresource& part : layout.subresources) {
        for (const Float4& texel : sampler.sample(part)) {
            for (float got : texel) {
                float wanted;
                require(at + sizeof wanted <= values.size(), "the values end too soon");
                std::memcpy(&wanted, &values[at], sizeof wanted);
                at += sizeof wanted;
                if (std::fabs(got - wanted) <= TOLERANCE * std::fmax(1.0f, std::fabs(wanted))) continue;
                throw std::runtime_error("layer " + std::to_string(part.layer) + ", level " + std::to_string(part.level) +
                                         " has " + std::to_string(got) + ", not " + std::to_string(wanted));
            }
        }
    }
}

int main(int count, char** arguments) try {
    require(count == 4, "usage: sample_levels TEXTURE.dds TEXTURE.json VALUES.dds");
    Layout layout = read_layout(read_file(arguments[2]));
    check_levels(layout, without_header(read_file(arguments[1])), without_header(read_file(arguments[3])));
    std::printf("%u subresources are right\n", unsigned(layout.subresources.size()));
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
}
